"""Ten judges ranked five lemonades. Do the products differ, and how?"""

import pdnonpar as pnp

lemonade = pnp.datasets.load("lemonade")
res = lemonade.blocks.fit("rank ~ product | judge")

print(res.summary(), end="\n\n")
print(res.umbrella("valley").summary(), end="\n\n")
print(res.pairwise().table.round(4).to_string(index=False), end="\n\n")

try:
    res.plot().figure.savefig("quickstart.png", dpi=150)
    print("The mean ranks are drawn in quickstart.png.")
except ImportError as error:
    print(error)
