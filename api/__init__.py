"""Every way in: HTTP, the vendors' routes, the command line, files and the browser."""
