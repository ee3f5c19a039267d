// Import prices from unit values (uv) and a domestic cost index, by SITC group. Model B of Statistics
// Denmark's model group, A comparison of import unit values and ADAM's import prices (about 1992).
//
// The long-run elasticities do not sum to 1, so the block is not homogeneous. time counts years from an
// origin that the paper does not give.

// ### SITC 0 ###
FRML _I u0 = log(pm0) + 0.4 - 0.89*log(uv0) - 0.1*log(lna);
FRML _SJRD dlog(pm0) = 0.008 + 0.93*dlog(uv0) - 0.91*u0(-1);

// ### SITC 1 ###
FRML _I u1 = log(pm1) - 0.72*log(uv1) - 0.19*log(pyfn);
FRML _SJRD dlog(pm1) = 0.019 + 0.85*dlog(uv1) - 1.1*u1(-1);

// ### SITC 2 and 4 ###
FRML _I u24 = log(pm24) + 1.2 - 0.86*log(uv24) - 0.31*log(lna);
FRML _SJRD dlog(pm24) = 0.84*dlog(uv24) + 0.26*dlog(lna) - 0.71*u24(-1);

// ### SITC 5 ###
FRML _I u5 = log(pm5) - 0.88*log(uv5) - 0.15*log(pyfn);
FRML _SJRD dlog(pm5) = 0.96*dlog(uv5) + 0.16*dlog(pyfn) - 0.89*u5(-1);

// ### SITC 6 ###
FRML _I u6 = log(pm6) - 0.82*log(uv6) - 0.22*log(pyfn) - 0.006*log(time);
FRML _SJRD dlog(pm6) = 0.75*dlog(uv6) + 0.22*dlog(pyfn) - 0.86*u6(-1);

// ### SITC 7 ###
FRML _I u7 = log(pm7) - 0.76*log(uv7) - 0.14*log(pyfn);
FRML _SJRD dlog(pm7) = 0.83*dlog(uv7) - 1.0*u7(-1);

// ### SITC 8 ###
FRML _I u8 = log(pm8) - 0.65*log(uv8) - 0.43*log(pyfn);
FRML _SJRD dlog(pm8) = 0.65*dlog(uv8) + 0.43*dlog(pyfn) - 0.74*u8(-1);

// ### fuel ###
FRML _SJRD dlog(pm3) = dlog(uv3);
