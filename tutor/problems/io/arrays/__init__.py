"""One module for each format that holds arrays and no problem, with the checks that they share."""
