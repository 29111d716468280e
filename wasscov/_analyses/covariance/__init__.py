"""How do the distributions vary together?"""
