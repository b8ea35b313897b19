"""The numbers behind the reports."""
