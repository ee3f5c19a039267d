// The bond market with foreign demand scaled by a trend, t1. From Statistics Denmark's model group, The
// Wfbz relation in absolute changes (1993): the quarterly equation lna2a, on relative wages, converted to
// annual form. Stocks are in millions of kroner, and rates are fractions.

FRML _I Wpbz = Wz - Wfbz;
// Domestic demand from the 1992 paper, solved for the bond rate.
FRML _I iwbz = ((Wpbz - Wpbz0)/pytr/100 + 2300*iwbdm)/24400;
FRML _I sp = iwbz - iwbdm;
FRML _I rw = lna/lnat;
FRML _I Wfbz = fWfbz*pytr;
FRML _S dif(fWfbz) = t1*(-0.40932 + 21.1931*sp + 7.0644*sp(-1) - 6.0235*dlog(rw) - 9.6375*dlog(rw(-1)) -
        3.6141*dlog(rw(-2)) + 4.3934*(enly + enly(-1)));
