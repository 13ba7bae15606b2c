"""Alerts once they are raised: the book that keeps them, and the couriers that deliver them."""
