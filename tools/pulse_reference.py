"""Computes the reference curves cases/verification/pulse_*.csv.

The solver shares no discretisation with Tunica: it is axisymmetric and monolithic, with Taylor-Hood elements of third
order in space and BDF2 in time, on a moving mesh. Coordinates are (axial, radial).

    pip install ngsolve
    python tools/pulse_reference.py pulse_svk.csv
    python tools/pulse_reference.py pulse_svk_step.csv --shape square
    python tools/pulse_reference.py pulse_hgo.csv --wall hgo --blood carreau
"""

import argparse
import math
import sys
from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.meshing import FaceDescriptor
from ngsolve.meshes import MakeStructured2DMesh

# NGSolve's expressions, meshes and forms come without types.
Expression = Any

LENGTH, RADIUS, THICKNESS = 0.05, 0.005, 0.001
BLOOD_DENSITY, WALL_DENSITY = 1060.0, 1200.0
PEAK, DURATION, BACKFLOW = 1333.22, 9e-3, 0.5
ORDER, ROW_INTERVAL = 3, 5e-4
WALL = "media|adventitia"
HEADER = "time_s,radial_displacement_m,axial_displacement_m,axis_pressure_Pa,outlet_flow_m3_per_s"


@dataclass(frozen=True)
class Layer:
    name: str
    shear_modulus: float
    dispersion: float
    fibre_degrees: float


LAYERS = (Layer("media", 62.1e3, 0.12, 27.47), Layer("adventitia", 21.6e3, 0.25, 52.88))


def make_mesh(along: int, across: int) -> Expression:
    """Cells crowd towards the ends and the wall. Each layer of the wall is one cell thick."""
    lumen = RADIUS * np.tanh(2.2 * np.linspace(0, 1, across + 1)) / np.tanh(2.2)
    radii = [*lumen, RADIUS + THICKNESS / 2, RADIUS + THICKNESS]

    def place(s: float, t: float) -> tuple[float, float]:
        axial = s - 0.7 * math.sin(math.tau * s) / math.tau
        return LENGTH * axial, float(radii[round(t * (len(radii) - 1))])

    grid = MakeStructured2DMesh(quads=True, nx=along, ny=len(radii) - 1, mapping=place).ngmesh
    for number in (2, 3):
        grid.Add(FaceDescriptor(surfnr=number, domin=number, bc=number))
    for cell in grid.Elements2D():
        radius = np.mean([grid[vertex][1] for vertex in cell.vertices])
        cell.index = 1 + int(radius > RADIUS) + int(radius > RADIUS + THICKNESS / 2)
    for number, name in enumerate(("fluid", "media", "adventitia"), start=1):
        grid.SetMaterial(number, name)
    for edge in grid.Elements1D():
        start, end = (grid[vertex] for vertex in edge.vertices)
        if start[1] + end[1] > 2 * RADIUS and abs(start[0] - end[0]) < 1e-12:
            edge.index = 5
    grid.SetBCName(4, "ends")
    return ng.Mesh(grid)


def gradient(field: Expression) -> Expression:
    """In three dimensions, with the hoop direction last."""
    plane = ng.Grad(field)
    return ng.CF((plane[0, 0], plane[0, 1], 0, plane[1, 0], plane[1, 1], 0, 0, 0, field[1] / ng.y), dims=(3, 3))


def spatial(field: Expression) -> Expression:
    return ng.CF((field[0], field[1], 0))


def carreau(strain_rate: Expression) -> Expression:
    thinning = (1 + 3.313**2 * 2 * ng.InnerProduct(strain_rate, strain_rate)) ** ((0.3568 - 1) / 2)
    return 3.45e-3 + (56e-3 - 3.45e-3) * thinning


def kirchhoff_stress(deformation: Expression) -> Expression:
    """The first Piola stress of a St Venant-Kirchhoff solid of 300 kPa and a Poisson's ratio of 0.3."""
    shear, lame = 3e5 / 2.6, 3e5 * 0.3 / (1.3 * 0.4)
    twice_strain = deformation.trans * deformation - ng.Id(3)
    return deformation * (lame * ng.Trace(twice_strain) / 2 * ng.Id(3) + shear * twice_strain)


def hgo_stress(deformation: Expression, layer: Layer) -> Expression:
    """The first Piola stress of a Holzapfel-Gasser-Ogden solid with k1 = 1.4 kPa, k2 = 22.1 and a ratio of 0.499."""
    cauchy_green = deformation.trans * deformation
    volume, first, inverse = ng.Det(deformation), ng.Trace(cauchy_green), ng.Inv(deformation).trans
    isochoric, bulk = volume ** (-2 / 3), 2 * layer.shear_modulus * 1.499 / (3 * 0.002)
    stress = layer.shear_modulus * isochoric * (deformation - first / 3 * inverse)
    stress += bulk / 2 * (volume * volume - 1) * inverse
    angle, aligned = math.radians(layer.fibre_degrees), 1 - 3 * layer.dispersion
    for side in (1, -1):
        fibre = ng.CF((side * math.sin(angle), 0, math.cos(angle)))
        invariant = layer.dispersion * first + aligned * ng.InnerProduct(fibre, cauchy_green * fibre)
        strain = isochoric * invariant - 1
        direction = layer.dispersion * deformation + aligned * ng.OuterProduct(deformation * fibre, fibre)
        stress += 2800 * strain * ng.exp(22.1 * strain * strain) * isochoric * (direction - invariant / 3 * inverse)
    return stress


def inlet_pressure(shape: str, number: int, step: float) -> float:
    time = number * step
    if shape == "smooth":
        return PEAK * math.sin(math.pi * time / DURATION) ** 2 * (time < DURATION)
    # A jump that falls on a time level takes half its value there, which keeps second order. The first step makes up
    # for the half at time zero.
    share = 0.5 if abs(time - DURATION) < step / 4 else float(time < DURATION)
    return PEAK * share * (1.5 if number == 1 else 1.0)


class History:
    """A field's last two values."""

    def __init__(self, space: Expression) -> None:
        self.last, self.earlier = ng.GridFunction(space), ng.GridFunction(space)

    def past_rate(self, step: float) -> Expression:
        """Their part of the backward difference."""
        return (-2 / step) * self.last.vec + (0.5 / step) * self.earlier.vec

    def push(self, values: Expression) -> None:
        self.earlier.vec.data = self.last.vec
        self.last.vec.data = values


class Extension:
    """The developed flow in a rigid tube that goes on from an end, by finite volumes across its radius."""

    RINGS = 400

    def __init__(self, space: Expression, viscosity: float, step: float) -> None:
        borders = np.linspace(0, RADIUS, self.RINGS + 1)
        self.areas, self.step = math.pi * np.diff(borders**2), step
        jumps = np.eye(self.RINGS, k=1) - np.eye(self.RINGS)
        conductances = viscosity / BLOOD_DENSITY * math.tau * borders[1:] / borders[1]
        conductances[-1] *= 2  # The wall is half a ring away.
        self.inverse = np.linalg.inv(np.diag(1.5 / step * self.areas) + jumps.T @ np.diag(conductances) @ jumps)
        self.last, self.earlier = np.zeros(self.RINGS), np.zeros(self.RINGS)
        self.speed = ng.GridFunction(space)

    def advance(self, flow: float, end: Expression) -> None:
        unforced = self.inverse @ (self.areas * (2 * self.last - self.earlier / 2) / self.step)
        forced = self.inverse @ self.areas
        speeds = unforced + forced * (flow - self.areas @ unforced) / (self.areas @ forced)
        self.last, self.earlier = speeds, self.last
        at_borders = np.concatenate([speeds[:1], (speeds[1:] + speeds[:-1]) / 2, [0]])
        profile = ng.VoxelCoefficient((0, 0), (LENGTH, RADIUS), np.stack([at_borders] * 2, axis=1), linear=True)
        self.speed.Set(profile, definedon=end)


class Pulse:
    """One velocity serves fluid and wall. The mesh and the transport are extrapolated."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.step: float = options.step
        self.mesh = make_mesh(options.along, options.across)
        self.vectors = ng.VectorH1(self.mesh, order=ORDER, dirichletx="ends", dirichlety="ends|bottom")
        self.space = self.vectors * ng.H1(self.mesh, order=ORDER - 1, definedon="fluid")
        self.solution = ng.GridFunction(self.space)
        self.velocities, self.displacements, self.shifts = (History(self.vectors) for _ in range(3))
        self.guess, self.shift, self.mesh_velocity, self.past_velocity, self.past_displacement = (
            ng.GridFunction(self.vectors) for _ in range(5)
        )
        self.load = ng.Parameter(0)
        scalars, at_100_per_second = ng.H1(self.mesh, order=ORDER), ng.CF((50 * math.sqrt(2), 0))
        self.tube_viscosity = 3.5e-3 if options.blood == "newtonian" else carreau(at_100_per_second)(self.mesh(0, 0))
        self.tubes = {end: Extension(scalars, self.tube_viscosity, self.step) for end in ("left", "right")}
        self.form = self.make_form(options.wall, options.blood)
        self.inverse: Expression = None

        in_wall = self.vectors.GetDofs(self.mesh.Materials(WALL))
        inside = self.vectors.FreeDofs() & ~in_wall & ~self.vectors.GetDofs(self.mesh.Boundaries("left|right"))
        trial, test = self.vectors.TnT()
        laplace = ng.InnerProduct(ng.Grad(trial), ng.Grad(test)) * ng.dx("fluid")
        self.laplace = ng.BilinearForm(laplace, check_unused=False).Assemble()
        self.extension = self.laplace.mat.Inverse(inside, inverse="sparsecholesky")
        self.wall_part = ng.Projector(in_wall, True)

    def make_form(self, wall: str, blood: str) -> Expression:
        (velocity, pressure), (test, pressure_test) = self.space.TnT()
        rate, form = 1.5 / self.step, ng.BilinearForm(self.space)
        acceleration = rate * velocity + self.past_velocity
        moved = ng.Id(3) + gradient(self.shift)
        slopes, test_slopes, guess_slopes = (gradient(field) * ng.Inv(moved) for field in (velocity, test, self.guess))
        viscosity = 3.5e-3 if blood == "newtonian" else carreau(ng.Sym(guess_slopes))
        flow = (
            BLOOD_DENSITY * (acceleration * test + (slopes * spatial(self.guess - self.mesh_velocity)) * spatial(test))
            + 2 * viscosity * ng.InnerProduct(ng.Sym(slopes), test_slopes)
            - pressure * ng.Trace(test_slopes)
            - pressure_test * ng.Trace(slopes)
        )
        form += (flow * ng.Det(moved) * ng.y).Compile() * ng.dx("fluid")
        form += -self.load * test[0] * ng.y * ng.ds("left")
        for end, sign in (("left", -1), ("right", 1)):
            outward, speed = sign * self.guess[0], self.tubes[end].speed
            drag = BACKFLOW * BLOOD_DENSITY * ng.IfPos(outward, 0, -outward) * (velocity - ng.CF((speed, 0))) * test
            shear = sign * self.tube_viscosity * ng.Grad(speed).Trace()[1] * test[1]
            form += (drag - shear) * ng.y * ng.ds(end)
        form += WALL_DENSITY * acceleration * test * ng.y * ng.dx(WALL)
        deformation = ng.Id(3) + (gradient(velocity) - gradient(self.past_displacement)) / rate
        for layer in LAYERS:
            stress = kirchhoff_stress(deformation) if wall == "svk" else hgo_stress(deformation, layer)
            form += (ng.InnerProduct(stress, gradient(test)) * ng.y).Compile() * ng.dx(layer.name)
        return form

    def displacement_under(self, velocity: Expression) -> Expression:
        return ((self.step / 1.5) * (velocity.vec - self.past_displacement.vec)).Evaluate()

    def solve(self, renew: bool) -> None:
        """Newton's method, with a tangent that is kept for a while."""
        residual, change = self.solution.vec.CreateVector(), self.solution.vec.CreateVector()
        for iteration in range(40):
            if iteration % 4 == 0 and (renew or iteration > 0):
                self.form.AssembleLinearization(self.solution.vec)
                self.inverse = self.form.mat.Inverse(self.space.FreeDofs(), inverse="umfpack")
            self.form.Apply(self.solution.vec, residual)
            change.data = self.inverse * residual
            self.solution.vec.data -= change
            if ng.Norm(change.Range(0, self.vectors.ndof)) < 1e-5 * ng.Norm(self.solution.components[0].vec) + 1e-14:
                return
        sys.exit("Newton's method did not converge")

    def advance(self, pressure: float, renew: bool) -> None:
        velocity = self.solution.components[0]
        self.load.Set(pressure)
        self.guess.vec.data = 2 * self.velocities.last.vec - self.velocities.earlier.vec
        for end, tube in self.tubes.items():
            faces = self.mesh.Boundaries(end)
            tube.advance(ng.Integrate(math.tau * ng.y * self.guess[0], self.mesh, definedon=faces), faces)
        self.past_velocity.vec.data = self.velocities.past_rate(self.step)
        self.past_displacement.vec.data = self.displacements.past_rate(self.step)
        self.shift.vec.data = self.wall_part * self.displacement_under(self.guess)
        self.shift.vec.data -= self.extension * (self.laplace.mat * self.shift.vec).Evaluate()
        self.mesh_velocity.vec.data = (1.5 / self.step) * self.shift.vec + self.shifts.past_rate(self.step)
        velocity.vec.data = self.guess.vec
        self.solve(renew)
        self.velocities.push(velocity.vec)
        self.shifts.push(self.shift.vec)
        self.displacements.push(self.displacement_under(velocity))

    def measure(self) -> list[float]:
        """The columns after the time."""
        axial, radial = self.displacements.last(self.mesh(LENGTH / 2, RADIUS * (1 + 1e-9)))
        outlet = self.mesh.Boundaries("right")
        flow = ng.Integrate(math.tau * ng.y * self.velocities.last[0], self.mesh, definedon=outlet)
        return [radial, axial, self.solution.components[1](self.mesh(LENGTH / 2, 1e-9)), flow]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output")
    parser.add_argument("--wall", choices=["svk", "hgo"], default="svk")
    parser.add_argument("--blood", choices=["newtonian", "carreau"], default="newtonian")
    parser.add_argument("--shape", choices=["smooth", "square"], default="smooth")
    parser.add_argument("--step", type=float, default=5e-5, help="in s")
    parser.add_argument("--end", type=float, default=0.03, help="in s")
    parser.add_argument("--along", type=int, default=40, help="cells")
    parser.add_argument("--across", type=int, default=7, help="cells of the lumen")
    options = parser.parse_args()
    ng.SetNumThreads(1)
    pulse, rows = Pulse(options), []
    for number in range(1, round(options.end / options.step) + 1):
        pulse.advance(inlet_pressure(options.shape, number, options.step), renew=number % 10 == 1)
        if number % round(ROW_INTERVAL / options.step) == 0:
            rows.append([number * options.step, *pulse.measure()])
    np.savetxt(options.output, rows, fmt="%.6e", delimiter=",", comments="", header=HEADER)


if __name__ == "__main__":
    main()
