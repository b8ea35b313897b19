"""Reports: `studies` work out the numbers, and the modules named after each kind put them in words and figures."""
