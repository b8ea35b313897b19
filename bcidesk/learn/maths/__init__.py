"""Plain mathematics on arrays, under the steps and pipelines."""
