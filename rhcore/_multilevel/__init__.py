"""The rows and nodes of any piece in O(n log n). The procedure itself is in src_c/multilevel."""
