"""Commands that inspect, replay and export files."""

import typer

app = typer.Typer()
