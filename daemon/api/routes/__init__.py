"""The routes of the API, a file for each topic, and the models and paging that they share."""
