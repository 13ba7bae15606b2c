"""The commands of `nucleid`. Each imports what is slow only when it runs."""
