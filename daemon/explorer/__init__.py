"""The explorer, a web page for browsing a snapshot, served by the API or saved as a report."""
