"""What each kind of report says. A kind's module bears its name."""
