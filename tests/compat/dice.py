"""Seeded choices."""

import random
import unicodedata


class Dice(random.Random):
    def chance(self, odds):
        return self.random() < odds

    def some(self, items, least=0, most=2):
        return self.sample(items, self.randint(min(least, len(items)), min(most, len(items))))

    def optional(self, odds=0.5, **fields):
        """Keeps each field with these odds."""
        return {name: value for name, value in fields.items() if self.chance(odds)}

    def spelling(self, name):
        """The same name, at times with its accents decomposed."""
        return unicodedata.normalize("NFD", name) if self.chance(0.25) else name
