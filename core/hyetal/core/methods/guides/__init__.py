"""Guides: finer series from elsewhere, weighed for each site and blended into one."""
