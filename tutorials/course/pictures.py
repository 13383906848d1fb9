"""The look of the lessons' pictures, and where they go."""

from pathlib import Path

import matplotlib.pyplot as plt

plt.rcParams.update(
    {
        "axes.prop_cycle": plt.cycler(color=["#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc", "#949494"]),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.use": True,
        "figure.figsize": (7, 3.5),
        "legend.frameon": False,
    }
)


def show(name):
    """Show the current picture. Where there is no screen, save it as lesson_pictures/NAME.png."""
    if plt.get_backend().lower() != "agg":
        plt.show()
        return
    path = Path("lesson_pictures", f"{name}.png")
    path.parent.mkdir(exist_ok=True)
    plt.savefig(path)
    plt.close()
    print(f"(picture saved as {path})")
