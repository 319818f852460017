"""One package for each command, with `solve(site, request, context)`."""
