// The bond market. From Statistics Denmark's model group, Interest rate formation in the financial submodel
// (1992). Stocks are in billions of 1980 kroner, and rates in percentage points.
//
// Foreign demand is the paper's approximation to the semilogarithmic form.

FRML _I Wpbz = Wz - Wfbz;
// Domestic demand, solved for the bond rate.
FRML _I iwbz = (Wpbz - Wpbz0 + 2.3*iwbzs - 0.522*Wq - 0.037*Ytr)/24.4;
FRML _I s = iwbz - iwbzs;
FRML _S Wfbz = Wfbz(-1)*(1 + 0.2505*s + 0.0835*s(-1));
