"""Do groups vary in the same way?"""
