"""The plain-numpy stages that a fitted model is made of."""
