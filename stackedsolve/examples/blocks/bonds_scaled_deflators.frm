// The bond market with foreign demand scaled by a trend, t1. From Statistics Denmark's model group, The
// Wfbz relation in absolute changes (1993): the quarterly equation bfi2a, on relative value-added
// deflators, converted to annual form. Stocks are in millions of kroner, and rates are fractions.

FRML _I Wpbz = Wz - Wfbz;
// Domestic demand from the 1992 paper, solved for the bond rate.
FRML _I iwbz = ((Wpbz - Wpbz0)/pytr/100 + 2300*iwbdm)/24400;
FRML _I sp = iwbz - iwbdm;
FRML _I ry = pyf/pyft;
FRML _I Wfbz = fWfbz*pytr;
FRML _S dif(fWfbz) = t1*(-0.42890 + 19.8387*sp + 6.6129*sp(-1) - 5.5999*dlog(ry) - 2.0163*dlog(ry(-1)) +
        13.1002*enly(-1));
