"""What the lessons share: the checks of the exercises, the diagrams, and a way to show a picture."""

from course.marking import check
from course.pictures import show

__all__ = ["check", "show"]
