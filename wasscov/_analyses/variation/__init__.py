"""In what do subjects differ?"""
