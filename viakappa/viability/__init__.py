"""Does this curve stay in the set? Is this set invariant?"""
