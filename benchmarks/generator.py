"""A seeded multi-sector economy of any size, whose steady state has every series at 1.

A sector buys from its neighbours, from a sector further off and from the aggregates, so the sectors
form one simultaneous core. Forward-looking sectors value capital by their own future and by that of
two other sectors. With 515 sectors it has about as many equations as Denmark's MAKRO. It is not MAKRO.
"""

import numpy as np
import pandas as pd

GROUP = 20


class Economy:
    def __init__(self, sectors, forward, seed=0, like_makro=False):
        self.sectors, self.generator = sectors, np.random.default_rng(seed)
        self.forward = np.linspace(0, sectors, forward, endpoint=False).astype(int).tolist()
        self.equations, self.like_makro = {}, like_makro
        for sector in range(sectors):
            self.add_sector(sector)
        self.add_aggregates()
        self.text = "\n".join(f"FRML _I {left} = {right};" for left, right in self.equations.items())
        if like_makro:
            self.text = self.shaped_like_makro()

    def shaped_like_makro(self):
        """Lags to 4, two led series a forward sector, zero diagonals, and ties to the last year."""
        implicit = {}
        for i in range(self.sectors):
            self.equations[f"energy{i}"] = f"movavg(y{i}, 5)*(pf/p{i})**(-0.2)"
        for i in self.forward:
            self.equations[f"div{i}"] = f"0.3*div{i}(-1) + 0.4*div{i}(+1) + 0.3*(1.3*profit{i} - 0.3*tax{i})"
        for i in range(0, self.sectors, 4):  # the equation of an unknown that stands only in the other
            implicit[f"im{i}"] = f"log(trade{i}) = 0.1*log(pd{i}/pf)"
        for i in range(2):  # a lead hands the last year's value back to all
            self.equations[f"last{i}"] = f"is_last*y{i} + (1 - is_last)*last{i}(+1)"
            self.equations[f"uc{i}"] = f"({self.equations[f'uc{i}']})*last{i}**0.05"
        return "\n".join(
            f"FRML <ENDO={left}> {implicit[left]} $" if left in implicit else f"FRML <> {left} = {right} $"
            for left, right in self.equations.items()
        )

    def share(self, low=0.2, high=0.8):
        return round(self.generator.uniform(low, high), 3)

    def mean(self, *terms):
        """A weighted mean, with the first term weighing most."""
        weights = np.sort(self.generator.dirichlet([4] * len(terms)))[::-1].round(3)
        weights[0] = 1 - weights[1:].sum()
        return " + ".join(f"{weight:.3f}*{term}" for weight, term in zip(weights, terms, strict=True))

    def ces(self, *terms):
        power = self.generator.choice([-0.5, 0.3, 0.6])
        return f"({self.mean(*(f'{term}**({power})' for term in terms))})**(1/({power}))"

    def add_sector(self, i):
        share, mean, ces = self.share, self.mean, self.ces
        a, b = (
            (i + int(step)) % self.sectors for step in self.generator.choice([-3, -2, -1, 1, 2, 3], 2, False)
        )
        far = (i + int(self.generator.integers(4, 2 * GROUP))) % self.sectors
        if i in self.forward:
            others = self.generator.choice(self.forward, 2)
            outlook = f"0.8*({mean(f'q{i}(+1)', *(f'q{other}(+1)' for other in others))})"
        else:
            outlook = f"0.8*({mean(f'q{i}(-1)', '1')})"
        self.equations |= {
            f"pm{i}": ces(f"pd{a}", f"pd{b}", f"pd{far}", "P"),
            f"log(w{i})": f"{mean(f'log(w{i}(-1))', 'log(W)')} + {share(0.01, 0.05)}*log(l{i})",
            f"mc{i}": f"{ces(f'pm{i}', f'w{i}', f'uc{i}')}/a{i}",
            f"dlog(p{i})": f"{share()}*dlog(mc{i}) - {share(0.2, 0.4)}*log(p{i}(-1)/mc{i}(-1))",
            f"pd{i}": ces(f"p{i}", "pf"),
            f"uc{i}": f"{mean('P', f'pd{a}')}*R**0.5",
            f"m{i}": f"y{i}/a{i}*(pm{i}/mc{i})**(-{share(0.1, 0.5)})",
            f"log(l{i})": mean(f"log(l{i}(-1))", f"(log(y{i}/a{i}) - {share()}*log(w{i}/mc{i}))"),
            f"c{i}": f"C*(pd{i}/P)**(-{share()})",
            f"log(x{i})": f"{share()}*log(x{i}(-1)) - {share(0.3, 0.6)}*log(p{i}/pf) + 0.3*log(abroad)",
            f"d{i}": mean(f"c{i}", f"m{a}", f"m{b}", f"m{far}", f"inv{i}", f"g{i}"),
            f"y{i}": f"0.7*d{i}*(p{i}/pd{i})**(-{share()}) + 0.3*x{i}",
            f"rk{i}": f"(y{i}/k{i}(-1))**{share()}*p{i}/uc{i}",
            f"q{i}": f"{outlook} + 0.2*rk{i}",
            f"inv{i}": f"max(0.2, k{i}(-1)*q{i}**{share()}*(inv{i}(-1)/k{i}(-1))**0.3)",
            f"k{i}": f"0.9*k{i}(-1) + 0.1*inv{i}",
            f"im{i}": f"d{i}*(pf/pd{i})**(-{share()})",
            f"va{i}": f"2*p{i}*y{i} - pm{i}*m{i}",
            f"pay{i}": f"w{i}*l{i}*(y{i}/y{i}(-1))**0.1",
            f"profit{i}": f"3*va{i} - 1.5*pay{i} - 0.5*uc{i}*k{i}(-1)",
            f"tax{i}": mean(f"pay{i}", f"max(0, profit{i}(-1))", f"pd{i}*c{i}"),
            f"div{i}": mean(f"div{i}(-1)", f"(1.3*profit{i} - 0.3*tax{i})"),
            f"debt{i}": f"0.8*debt{i}(-1)*R(-1)**0.05 + 0.2*(P*inv{i} + div{i} - profit{i})",
            f"lev{i}": f"debt{i}/(P*k{i}*q{i})",
            f"spread{i}": f"2/(1 + exp(-{share(1, 3)}*(lev{i} - 1))) + 0.1*dif(R)",
            f"energy{i}": f"movavg(y{i}, 2)*(pf/p{i})**(-{share(0.1, 0.3)})",
            f"emit{i}": mean(f"energy{i}", f"m{i}**1.1", f"k{i}(-1)"),
            f"trade{i}": f"1 + p{i}*x{i} - pf*im{i}",
            f"dlog(stock{i})": f"{share(0.1, 0.3)}*log(y{i}(-1)/stock{i}(-1)) - 0.1*dlog(d{i})",
            f"prod{i}": f"va{i}/p{i}/(l{i}**0.7*k{i}(-1)**0.3)",
        }

    def add_aggregates(self):
        """Sums go by way of groups, as national accounts do."""
        groups = [range(first, min(first + GROUP, self.sectors)) for first in range(0, self.sectors, GROUP)]
        for total, part in (("P", "pd"), ("L", "l"), ("Y", "y")):
            for number, group in enumerate(groups):
                self.equations[f"{total}_{number}"] = (
                    f"({' + '.join(f'{part}{i}' for i in group)})/{len(group)}"
                )
            self.equations[total] = (
                f"({' + '.join(f'{total}_{n}' for n in range(len(groups)))})/{len(groups)}"
            )
        self.equations |= {
            "log(W)": "0.6*log(W(-1)) + 0.3*log(P) + 0.2*log(L)",
            "R": "R(-1)**0.5*(P/P(-1))**0.7*Y**0.1",
            "C": "C(-1)**0.5*(W*L/P)**0.2*Y**0.1*R**(-0.1)",
        }

    def bank(self, periods):
        names = [left.removesuffix(")").rpartition("(")[2] for left in self.equations]
        names += ["pf", "abroad", *(f"{name}{i}" for name in "ag" for i in range(self.sectors))]
        bank = pd.DataFrame(1.0, range(-3, periods + 2), names)
        last = pd.Series(bank.index == periods, bank.index, float, "is_last")
        return pd.concat([bank, last], axis=1) if self.like_makro else bank

    def shocked(self, bank):
        """For good: 5% on foreign demand, and 3% on productivity in every third sector."""
        bank = bank.copy()
        bank.loc[1:, "abroad"] = 1.05
        bank.loc[1:, [f"a{i}" for i in range(0, self.sectors, 3)]] = 1.03
        return bank
