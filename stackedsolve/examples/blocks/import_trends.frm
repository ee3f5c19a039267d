// Imports with a trend, for eight groups. From Statistics Denmark's model group, Trend in imports III
// (1991). tid is the year. The authors discard groups 0 and 6m.
//
// The recommended form. fMl is imports at last year's coefficient am, and fMle the same at expected demand.
// We give each group one use, fD.

FRML _I t = (tid - 1980)/10;
FRML _I RD = 0.4*fD(-1)/fD(-2) + 0.3*fD(-2)/fD(-3) + 0.3*fD(-3)/fD(-4) - 1;

// ### group 0 ###
FRML _I fMl0 = am0(-1)*fD;
FRML _I fMle0 = am0(-1)*fD(-1)*(1 + RD);
FRML _I pxm0 = pm0/px0;
FRML _I P0 = 0.6*pxm0 + 0.4*pxm0(-1);
FRML _SJRD fMz0 = fMl0*(fMl0/fMle0)**(-0.486)*(P0/P0(-1))**(-0.138) *(5.775 - 4.494*exp(-0.066*t))/(5.775 +
        -4.494*exp(-0.066*t(-1)));
FRML _I am0 = am0(-1)*fMz0/fMl0;

// ### group 1 ###
FRML _I fMl1 = am1(-1)*fD;
FRML _I fMle1 = am1(-1)*fD(-1)*(1 + RD);
FRML _I pxm1 = pm1/px1;
FRML _I P1 = 0.9*pxm1 + 0.1*pxm1(-1);
FRML _SJRD fMz1 = fMl1*(fMl1/fMle1)**(0.677)*(P1/P1(-1))**(-0.904) *(1.377 - 0.302*exp(-0.033*t))/(1.377 +
        -0.302*exp(-0.033*t(-1)));
FRML _I am1 = am1(-1)*fMz1/fMl1;

// ### group 2 ###
FRML _I fMl2 = am2(-1)*fD;
FRML _I fMle2 = am2(-1)*fD(-1)*(1 + RD);
FRML _I pxm2 = pm2/px2;
FRML _I P2 = 0.6*pxm2 + 0.4*pxm2(-1);
FRML _SJRD fMz2 = fMl2*(fMl2/fMle2)**(0.686)*(P2/P2(-1))**(-0.476) *(-0.063 + 1.141*exp(-0.09*t))/(-0.063 +
        1.141*exp(-0.09*t(-1)));
FRML _I am2 = am2(-1)*fMz2/fMl2;

// ### group 5 ###
FRML _I fMl5 = am5(-1)*fD;
FRML _I fMle5 = am5(-1)*fD(-1)*(1 + RD);
FRML _I pxm5 = pm5/px5;
FRML _I P5 = 0.6*pxm5 + 0.4*pxm5(-1);
FRML _SJRD fMz5 = fMl5*(fMl5/fMle5)**(0.377)*(P5/P5(-1))**(-0.48) *(1.977 - 0.367*exp(-0.553*t))/(1.977 +
        -0.367*exp(-0.553*t(-1)));
FRML _I am5 = am5(-1)*fMz5/fMl5;

// ### group 6m ###
FRML _I fMl6m = am6m(-1)*fD;
FRML _I fMle6m = am6m(-1)*fD(-1)*(1 + RD);
FRML _I pxm6m = pm6m/px6m;
FRML _I P6m = 0.6*pxm6m + 0.4*pxm6m(-1);
FRML _SJRD fMz6m = fMl6m*(fMl6m/fMle6m)**(-0.027)*(P6m/P6m(-1))**(0.586) *(1.129 +
        -0.0*exp(-3.554*t))/(1.129 - 0.0*exp(-3.554*t(-1)));
FRML _I am6m = am6m(-1)*fMz6m/fMl6m;

// ### group 6q ###
FRML _I fMl6q = am6q(-1)*fD;
FRML _I fMle6q = am6q(-1)*fD(-1)*(1 + RD);
FRML _I pxm6q = pm6q/px6q;
FRML _I P6q = 0.9*pxm6q + 0.1*pxm6q(-1);
FRML _SJRD fMz6q = fMl6q*(fMl6q/fMle6q)**(0.632)*(P6q/P6q(-1))**(-0.895) *(0.624 +
        0.582*exp(0.024*t))/(0.624 + 0.582*exp(0.024*t(-1)));
FRML _I am6q = am6q(-1)*fMz6q/fMl6q;

// ### group 7q ###
FRML _I fMl7q = am7q(-1)*fD;
FRML _I fMle7q = am7q(-1)*fD(-1)*(1 + RD);
FRML _I pxm7q = pm7q/px7q;
FRML _I P7q = 0.9*pxm7q + 0.1*pxm7q(-1);
FRML _SJRD fMz7q = fMl7q*(fMl7q/fMle7q)**(-0.044)*(P7q/P7q(-1))**(-0.979) *(1.436 +
        -0.048*exp(-1.125*t))/(1.436 - 0.048*exp(-1.125*t(-1)));
FRML _I am7q = am7q(-1)*fMz7q/fMl7q;

// ### group 8 ###
FRML _I fMl8 = am8(-1)*fD;
FRML _I fMle8 = am8(-1)*fD(-1)*(1 + RD);
FRML _I pxm8 = pm8/px8;
FRML _I P8 = 0.8*pxm8 + 0.2*pxm8(-1);
FRML _SJRD fMz8 = fMl8*(fMl8/fMle8)**(0.295)*(P8/P8(-1))**(-1.98) *(2.974 - 0.801*exp(-0.494*t))/(2.974 +
        -0.801*exp(-0.494*t(-1)));
FRML _I am8 = am8(-1)*fMz8/fMl8;
