"""From files to what is analysed: people, trials, sliding windows and averages."""
