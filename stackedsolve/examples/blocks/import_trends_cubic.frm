// Imports with a trend, for eight groups. From Statistics Denmark's model group, Trend in imports I (1991).
// tid is the year. The authors discard groups 0 and 6m.
//
// Error correction around a cubic trend, which the authors advise against projecting. fMl is imports at
// fixed 1980 coefficients.

FRML _I t = (tid - 1980)/10;

// ### group 0 ###
FRML _I pxm0 = pm0/px0;
FRML _I tr0 = 0.27278*t + 0.01366*t**2 - 0.01611*t**3;
FRML _SJRD dlog(fMz0) = 0.007 + 0.848*(dlog(fMl0) + dif(tr0)) + 0.508*dlog(pxm0) +
        -0.823*(log(fMz0(-1)/fMl0(-1)) + 0.01 - 0.203*log(pxm0(-1)) - tr0(-1));

// ### group 1 ###
FRML _I pxm1 = pm1/px1;
FRML _I tr1 = 0.06768*t + 0.02056*t**2 + 0.02566*t**3;
FRML _SJRD dlog(fMz1) = -0.015 + 1.239*(dlog(fMl1) + dif(tr1)) - 0.733*dlog(pxm1) +
        -0.982*(log(fMz1(-1)/fMl1(-1)) - 0.032 + 0.459*log(pxm1(-1)) - tr1(-1));

// ### group 2 ###
FRML _I pxm2 = pm2/px2;
FRML _I tr2 = -0.20003*t - 0.00133*t**2 + 0.04608*t**3;
FRML _SJRD dlog(fMz2) = -0.005 + 1.47*(dlog(fMl2) + dif(tr2)) - 0.324*dlog(pxm2) +
        -0.651*(log(fMz2(-1)/fMl2(-1)) + 0.038 + 0.484*log(pxm2(-1)) - tr2(-1));

// ### group 5 ###
FRML _I pxm5 = pm5/px5;
FRML _I tr5 = 0.1171*t - 0.07639*t**2 - 0.00989*t**3;
FRML _SJRD dlog(fMz5) = -0.009 + 1.18*(dlog(fMl5) + dif(tr5)) - 0.401*dlog(pxm5) +
        -0.564*(log(fMz5(-1)/fMl5(-1)) - 0.033 + 0.673*log(pxm5(-1)) - tr5(-1));

// ### group 6m ###
FRML _I pxm6m = pm6m/px6m;
FRML _I tr6m = 0.03079*t - 0.01595*t**2 - 0.00362*t**3;
FRML _SJRD dlog(fMz6m) = -0.004 + 1.121*(dlog(fMl6m) + dif(tr6m)) + 0.508*dlog(pxm6m) +
        -0.681*(log(fMz6m(-1)/fMl6m(-1)) + 0.011 - 0.423*log(pxm6m(-1)) - tr6m(-1));

// ### group 6q ###
FRML _I pxm6q = pm6q/px6q;
FRML _I tr6q = -0.08344*t + 0.02615*t**2 + 0.09341*t**3;
FRML _SJRD dlog(fMz6q) = -0.013 + 1.201*(dlog(fMl6q) + dif(tr6q)) - 0.302*dlog(pxm6q) +
        -0.878*(log(fMz6q(-1)/fMl6q(-1)) - 0.038 + 0.068*log(pxm6q(-1)) - tr6q(-1));

// ### group 7q ###
FRML _I pxm7q = pm7q/px7q;
FRML _I tr7q = 0.06077*t - 0.03548*t**2 + 0.02786*t**3;
FRML _SJRD dlog(fMz7q) = -0.001 + 0.994*(dlog(fMl7q) + dif(tr7q)) - 0.789*dlog(pxm7q) +
        -0.453*(log(fMz7q(-1)/fMl7q(-1)) + 0.002 + 0.571*log(pxm7q(-1)) - tr7q(-1));

// ### group 8 ###
FRML _I pxm8 = pm8/px8;
FRML _I tr8 = 0.14942*t + 0.01609*t**2 + 0.09553*t**3;
FRML _SJRD dlog(fMz8) = -0.007 + 1.117*(dlog(fMl8) + dif(tr8)) - 1.204*dlog(pxm8) +
        -0.639*(log(fMz8(-1)/fMl8(-1)) - 0.047 + 1.311*log(pxm8(-1)) - tr8(-1));
