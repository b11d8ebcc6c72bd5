"""How much smoothing keeps the Lorenz attractor below z = 40? Writes lorenz_ceiling.png."""

import viakappa as vk

run = vk.simulate("lorenz", n=1000, method="euler")
family = vk.embed(run, kappa=[0.01, 5, 10])
print(vk.check_viability(family, "z <= 40"))

for low, high in vk.viable_kappa(run, "z <= 40"):
    print(f"Viable for κ from {low:.6f} to {high:g}.")

figure = vk.plot(family, within="z <= 40", components=["x", "z"])
figure.savefig("lorenz_ceiling.png")
