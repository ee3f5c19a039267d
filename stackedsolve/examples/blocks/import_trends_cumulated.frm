// Imports with a trend, for eight groups. From Statistics Denmark's model group, Trend in imports II
// (1991). tid is the year. The authors discard groups 0 and 6m.
//
// In cumulated levels: Cam, Ckonj and Cpxm cumulate changes in the import share, demand surprises and
// relative prices. We give each group one use, fD.

FRML _I t = (tid - 1980)/10;
FRML _I RD = 0.4*fD(-1)/fD(-2) + 0.3*fD(-2)/fD(-3) + 0.3*fD(-3)/fD(-4) - 1;

// ### group 0 ###
FRML _I fMl0 = am0(-1)*fD;
FRML _I fMle0 = am0(-1)*fD(-1)*(1 + RD);
FRML _I pxm0 = pm0/px0;
FRML _I Ckonj0 = Ckonj0(-1) + log(fMl0/fMle0);
FRML _I Cpxm0 = Cpxm0(-1) + dlog(pxm0);
FRML _SJ_ Cam0 = 0.88 + 0.015*Ckonj0 + 0.038*(0.4*Cpxm0 + 0.6*Cpxm0(-1)) - 0.58*exp(-0.38*t);
FRML _I fMz0 = fMl0*exp(dif(Cam0));
FRML _I am0 = am0(-1)*fMz0/fMl0;

// ### group 1 ###
FRML _I fMl1 = am1(-1)*fD;
FRML _I fMle1 = am1(-1)*fD(-1)*(1 + RD);
FRML _I pxm1 = pm1/px1;
FRML _I Ckonj1 = Ckonj1(-1) + log(fMl1/fMle1);
FRML _I Cpxm1 = Cpxm1(-1) + dlog(pxm1);
FRML _SJ_ Cam1 = 0.78 + 0.57*Ckonj1 - 0.588*(0.9*Cpxm1 + 0.1*Cpxm1(-1)) - 0.65*exp(-0.11*t);
FRML _I fMz1 = fMl1*exp(dif(Cam1));
FRML _I am1 = am1(-1)*fMz1/fMl1;

// ### group 2 ###
FRML _I fMl2 = am2(-1)*fD;
FRML _I fMle2 = am2(-1)*fD(-1)*(1 + RD);
FRML _I pxm2 = pm2/px2;
FRML _I Ckonj2 = Ckonj2(-1) + log(fMl2/fMle2);
FRML _I Cpxm2 = Cpxm2(-1) + dlog(pxm2);
FRML _SJ_ Cam2 = -0.43 + 0.362*Ckonj2 - 0.653*(0.4*Cpxm2 + 0.6*Cpxm2(-1)) + 0.21*exp(-0.48*t);
FRML _I fMz2 = fMl2*exp(dif(Cam2));
FRML _I am2 = am2(-1)*fMz2/fMl2;

// ### group 5 ###
FRML _I fMl5 = am5(-1)*fD;
FRML _I fMle5 = am5(-1)*fD(-1)*(1 + RD);
FRML _I pxm5 = pm5/px5;
FRML _I Ckonj5 = Ckonj5(-1) + log(fMl5/fMle5);
FRML _I Cpxm5 = Cpxm5(-1) + dlog(pxm5);
FRML _SJ_ Cam5 = 0.66 + 0.406*Ckonj5 - 0.484*(0.4*Cpxm5 + 0.6*Cpxm5(-1)) - 0.16*exp(-0.78*t);
FRML _I fMz5 = fMl5*exp(dif(Cam5));
FRML _I am5 = am5(-1)*fMz5/fMl5;

// ### group 6m ###
FRML _I fMl6m = am6m(-1)*fD;
FRML _I fMle6m = am6m(-1)*fD(-1)*(1 + RD);
FRML _I pxm6m = pm6m/px6m;
FRML _I Ckonj6m = Ckonj6m(-1) + log(fMl6m/fMle6m);
FRML _I Cpxm6m = Cpxm6m(-1) + dlog(pxm6m);
FRML _SJ_ Cam6m = 0.14 - 0.1*Ckonj6m + 0.193*(0.4*Cpxm6m + 0.6*Cpxm6m(-1)) - 0.04*exp(-0.46*t);
FRML _I fMz6m = fMl6m*exp(dif(Cam6m));
FRML _I am6m = am6m(-1)*fMz6m/fMl6m;

// ### group 6q ###
FRML _I fMl6q = am6q(-1)*fD;
FRML _I fMle6q = am6q(-1)*fD(-1)*(1 + RD);
FRML _I pxm6q = pm6q/px6q;
FRML _I Ckonj6q = Ckonj6q(-1) + log(fMl6q/fMle6q);
FRML _I Cpxm6q = Cpxm6q(-1) + dlog(pxm6q);
FRML _SJ_ Cam6q = 0.58 + 0.683*Ckonj6q + 0.444*(0.9*Cpxm6q + 0.1*Cpxm6q(-1)) - 0.01*exp(-2.52*t);
FRML _I fMz6q = fMl6q*exp(dif(Cam6q));
FRML _I am6q = am6q(-1)*fMz6q/fMl6q;

// ### group 7q ###
FRML _I fMl7q = am7q(-1)*fD;
FRML _I fMle7q = am7q(-1)*fD(-1)*(1 + RD);
FRML _I pxm7q = pm7q/px7q;
FRML _I Ckonj7q = Ckonj7q(-1) + log(fMl7q/fMle7q);
FRML _I Cpxm7q = Cpxm7q(-1) + dlog(pxm7q);
FRML _SJ_ Cam7q = 0.45 + 0.028*Ckonj7q - 0.527*(0.9*Cpxm7q + 0.1*Cpxm7q(-1)) - 0.04*exp(-1.36*t);
FRML _I fMz7q = fMl7q*exp(dif(Cam7q));
FRML _I am7q = am7q(-1)*fMz7q/fMl7q;

// ### group 8 ###
FRML _I fMl8 = am8(-1)*fD;
FRML _I fMle8 = am8(-1)*fD(-1)*(1 + RD);
FRML _I pxm8 = pm8/px8;
FRML _I Ckonj8 = Ckonj8(-1) + log(fMl8/fMle8);
FRML _I Cpxm8 = Cpxm8(-1) + dlog(pxm8);
FRML _SJ_ Cam8 = 0.94 + 0.227*Ckonj8 - 1.642*(0.8*Cpxm8 + 0.2*Cpxm8(-1)) - 0.2*exp(-0.86*t);
FRML _I fMz8 = fMl8*exp(dif(Cam8));
FRML _I am8 = am8(-1)*fMz8/fMl8;
