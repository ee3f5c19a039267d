"""CasADi's SX behind a pipe: one period's residuals and Jacobian, mapped over all periods."""

import json
import operator
import time
from pathlib import Path

import casadi
import numpy as np
from serving import serve

UNARY = {"neg": operator.neg, "log": casadi.log, "exp": casadi.exp}
BINARY = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
}


class CasADi:
    def build(self, job, inputs):
        """The equations come parsed, in postfix order, with inputs by number and the unknowns first."""
        job = json.loads(Path(job).read_text())
        self.inputs = np.asfortranarray(np.load(inputs))
        started = time.perf_counter()
        symbols = casadi.SX.sym("x", len(self.inputs))
        leaves, residuals = casadi.vertsplit(symbols), []
        for expression in job["equations"]:
            stack = []
            for node in expression:
                if node in UNARY:
                    stack[-1] = UNARY[node](stack[-1])
                elif node in BINARY:
                    stack[-2:] = [BINARY[node](*stack[-2:])]
                else:
                    stack.append(leaves[node] if isinstance(node, int) else node)
            residuals.append(stack[0])
        residuals = casadi.vertcat(*residuals)
        jacobian = casadi.jacobian(residuals, symbols[: job["unknowns"]])
        self.places = jacobian.sparsity().get_triplet()
        period = casadi.Function("period", [symbols], [residuals, casadi.vertcat(*jacobian.nonzeros())])
        count = self.inputs.shape[1]
        self.results = [np.empty((rows, count), order="F") for rows in (residuals.numel(), jacobian.nnz())]
        # Buffers are CasADi's fastest call: nothing is converted or copied.
        self.function = period.map(count)
        self.buffer, self.call = self.function.buffer()
        self.buffer.set_arg(0, memoryview(self.inputs.T))
        for number, result in enumerate(self.results):
            self.buffer.set_res(number, memoryview(result.T))
        self.call()
        return time.perf_counter() - started

    def evaluate(self):
        started = time.perf_counter()
        self.call()
        return time.perf_counter() - started

    def save(self, path):
        np.savez(path, residuals=self.results[0], slopes=self.results[1], places=self.places)


serve(CasADi())
