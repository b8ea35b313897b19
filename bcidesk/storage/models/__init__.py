"""What lies behind `model_file`, and the user's collection of models."""
