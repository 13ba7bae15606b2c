"""The explorer: one page, served by the API or saved as a report."""
