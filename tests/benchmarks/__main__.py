import sys
from importlib import metadata

from . import anova, collection, defaults, exact, frames, limits, planning, resampling

GROUPS = {
    "resampling": resampling.run,
    "defaults": defaults.run,
    "exact": exact.run,
    "frames": frames.run,
    "anova": anova.run,
    "collection": collection.run,
    "planning": planning.run,
    "limits": limits.run,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(GROUPS)
    if not set(chosen) <= set(GROUPS):
        sys.exit(f"The groups are {', '.join(GROUPS)}.")
    packages = "numpy", "pandas", "scipy", "statsmodels", "scikit-posthocs"
    print(", ".join(f"{name} {metadata.version(name)}" for name in packages))
    for name in chosen:
        print(f"\n{name}\n\n| work | pdnonpar | peer | result | target |\n{'| --- ' * 5}|")
        GROUPS[name]()
