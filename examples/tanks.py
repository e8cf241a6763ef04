"""Stirred tanks in series, built in Python: the same model as tanks.fs."""

import flowsheet as fs

flow = fs.Model("Flow")
flow.var("c", guess=1, bounds=(0, None))

tank = fs.Model("Tank")
k = tank.param("k", 1)
inlet, outlet = tank.port("inlet", flow), tank.port("outlet", flow)
tank.equation(inlet.c - outlet.c, k * outlet.c**2, label="balance")

plant = fs.Model()
tanks = plant.unit("tank", tank, over=(1, 5), k=lambda i: 0.1 * i)
plant.fix(tanks[1].inlet.c, 2)
with plant.loop("i", (2, 5)) as i:
    plant.connect(tanks[i - 1].outlet, tanks[i].inlet)

result = plant.solve()
print(result["tank.outlet.c"])
