// The bond market with semilogarithmic foreign demand. From Statistics Denmark's model group, Re-estimation
// of the Wfbz relation (1993). The weights on inflation are those of the 1992 equation. Stocks are in
// millions of kroner, and rates are fractions.

FRML _I Wpbz = Wz - Wfbz;
// Domestic demand from the 1992 paper, solved for the bond rate.
FRML _I iwbz = ((Wpbz - Wpbz0)/pytr/100 + 2300*iwbdm)/24400;
FRML _I rp = pcp/pcpt;
FRML _I Wfbz = fWfbz*pytr;
FRML _S dlog(fWfbz) = 30.7*(iwbz - iwbdm - 0.0159) + 10.2*(iwbz(-1) - iwbdm(-1) - 0.0159) -
        40.9*(0.367*dlog(rp) + 0.538*dlog(rp(-1)) + 0.095*dlog(rp(-2)));
