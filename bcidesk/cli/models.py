"""Commands that train and evaluate models."""

import typer

app = typer.Typer()
