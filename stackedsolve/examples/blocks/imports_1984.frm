// Competing imports for seven groups. From Statistics Denmark's model group, Supplementary trials with the
// import relations (about 1984).
//
// Imports move from last year's input-output coefficients (am) with unexpected demand and with the change
// in relative prices. The three uses (v materials, c consumption, i investment) and the update of am are
// ours.

FRML _I RDv = 0.4*fDv(-1)/fDv(-2) + 0.3*fDv(-2)/fDv(-3) + 0.3*fDv(-3)/fDv(-4) - 1;
FRML _I RDc = 0.4*fDc(-1)/fDc(-2) + 0.3*fDc(-2)/fDc(-3) + 0.3*fDc(-3)/fDc(-4) - 1;
FRML _I RDi = 0.4*fDi(-1)/fDi(-2) + 0.3*fDi(-2)/fDi(-3) + 0.3*fDi(-3)/fDi(-4) - 1;

// ### drink and tobacco ###
FRML _I fMl1 = am1v(-1)*fDv + am1c(-1)*fDc + am1i(-1)*fDi;
FRML _I fMle1 = am1v(-1)*fDv(-1)*(1 + RDv) + am1c(-1)*fDc(-1)*(1 + RDc) + am1i(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm1 = pm1/px1;
FRML _SJRD fMz1 = fMl1*(fMl1/fMle1)**1.1127 *(pxm1(-0.25)/pxm1(-1.25))**(-1.3813);
FRML _I am1v = am1v(-1)*fMz1/fMl1;
FRML _I am1c = am1c(-1)*fMz1/fMl1;
FRML _I am1i = am1i(-1)*fMz1/fMl1;

// ### raw materials ###
FRML _I fMl2 = am2v(-1)*fDv + am2c(-1)*fDc + am2i(-1)*fDi;
FRML _I fMle2 = am2v(-1)*fDv(-1)*(1 + RDv) + am2c(-1)*fDc(-1)*(1 + RDc) + am2i(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm2 = pm2/px2;
FRML _SJRD fMz2 = fMl2*(fMl2/fMle2)**0.4503 *(pxm2(-0.25)/pxm2(-1.25))**(-0.791);
FRML _I am2v = am2v(-1)*fMz2/fMl2;
FRML _I am2c = am2c(-1)*fMz2/fMl2;
FRML _I am2i = am2i(-1)*fMz2/fMl2;

// ### chemicals ###
FRML _I fMl5 = am5v(-1)*fDv + am5c(-1)*fDc + am5i(-1)*fDi;
FRML _I fMle5 = am5v(-1)*fDv(-1)*(1 + RDv) + am5c(-1)*fDc(-1)*(1 + RDc) + am5i(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm5 = pm5/px5;
FRML _SJRD fMz5 = fMl5*(fMl5/fMle5)**0.03998 *(pxm5(-0.25)/pxm5(-1.25))**(-0.9327);
FRML _I am5v = am5v(-1)*fMz5/fMl5;
FRML _I am5c = am5c(-1)*fMz5/fMl5;
FRML _I am5i = am5i(-1)*fMz5/fMl5;

// ### metals ###
FRML _I fMl6m = am6mv(-1)*fDv + am6mc(-1)*fDc + am6mi(-1)*fDi;
FRML _I fMle6m = am6mv(-1)*fDv(-1)*(1 + RDv) + am6mc(-1)*fDc(-1)*(1 + RDc) + am6mi(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm6m = pm6m/px6m;
FRML _SJRD fMz6m = fMl6m*(fMl6m/fMle6m)**0.6562;
FRML _I am6mv = am6mv(-1)*fMz6m/fMl6m;
FRML _I am6mc = am6mc(-1)*fMz6m/fMl6m;
FRML _I am6mi = am6mi(-1)*fMz6m/fMl6m;

// ### other processed goods ###
FRML _I fMl6q = am6qv(-1)*fDv + am6qc(-1)*fDc + am6qi(-1)*fDi;
FRML _I fMle6q = am6qv(-1)*fDv(-1)*(1 + RDv) + am6qc(-1)*fDc(-1)*(1 + RDc) + am6qi(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm6q = pm6q/px6q;
FRML _SJRD fMz6q = fMl6q*(fMl6q/fMle6q)**0.6812 *(pxm6q(-0.25)/pxm6q(-1.25))**(-1.2561);
FRML _I am6qv = am6qv(-1)*fMz6q/fMl6q;
FRML _I am6qc = am6qc(-1)*fMz6q/fMl6q;
FRML _I am6qi = am6qi(-1)*fMz6q/fMl6q;

// ### machinery ###
FRML _I fMl7q = am7qv(-1)*fDv + am7qc(-1)*fDc + am7qi(-1)*fDi;
FRML _I fMle7q = am7qv(-1)*fDv(-1)*(1 + RDv) + am7qc(-1)*fDc(-1)*(1 + RDc) + am7qi(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm7q = pm7q/px7q;
FRML _SJRD fMz7q = fMl7q*(fMl7q/fMle7q)**0.1104 *(pxm7q(-0.25)/pxm7q(-1.25))**(-0.8991);
FRML _I am7qv = am7qv(-1)*fMz7q/fMl7q;
FRML _I am7qc = am7qc(-1)*fMz7q/fMl7q;
FRML _I am7qi = am7qi(-1)*fMz7q/fMl7q;

// ### finished goods ###
FRML _I fMl8 = am8v(-1)*fDv + am8c(-1)*fDc + am8i(-1)*fDi;
FRML _I fMle8 = am8v(-1)*fDv(-1)*(1 + RDv) + am8c(-1)*fDc(-1)*(1 + RDc) + am8i(-1)*fDi(-1)*(1 + RDi);
FRML _I pxm8 = pm8/px8;
FRML _SJRD fMz8 = fMl8*(fMl8/fMle8)**0.4775 *(pxm8(-0.25)/pxm8(-1.25))**(-2.216);
FRML _I am8v = am8v(-1)*fMz8/fMl8;
FRML _I am8c = am8c(-1)*fMz8/fMl8;
FRML _I am8i = am8i(-1)*fMz8/fMl8;
