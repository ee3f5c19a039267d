// The bond market with real interest parity. From Statistics Denmark's model group, Interest rate formation
// in the financial submodel (1992). Stocks are in millions of kroner, and rates are fractions.

FRML _I Wpbz = Wz - Wfbz;
// Domestic demand from the 1992 paper, solved for the bond rate.
FRML _I iwbz = ((Wpbz - Wpbz0)/pytr/100 + 2300*iwbdm)/24400;
FRML _I rp = pcp/pcpt;
FRML _I Wfbz = fWfbz*pytr;
FRML _S dif(fWfbz) = 100*(13185*(iwbz - iwbdm - 0.0083) + 4395*(iwbz(-1) - iwbdm(-1) - 0.0083) -
        6458*dlog(rp) - 9452*dlog(rp(-1)) - 1670*dlog(rp(-2)));
