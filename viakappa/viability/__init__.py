"""Does this curve stay in the set?"""
