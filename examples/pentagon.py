"""The one-loop pentagon at the kinematic point P11, beside its exact value."""

import ltd
import qais_hep

graph, exact = ltd.POINTS["P11"]
integrand = ltd.Integrand(graph)
result = qais_hep.integrate(integrand, integrand.bounds, rtol=1e-5, max_evals=1_000_000, seed=1)

print("Pentagon P11")
print(f"  result  {result.value:.8e} +- {result.error:.1e}  ({result.n_evals} evaluations)")
print(f"  exact   {exact:.8e}")
