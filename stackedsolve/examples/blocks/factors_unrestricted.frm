// Demand for machinery (K), labour (L), energy (E), buildings (B) and materials (M), nested in that order.
// From Statistics Denmark's model group, Trend correction in the factor block (about 2010). The paper has
// no estimates, so all parameters are ours, as are the chained price indices. e is labour efficiency.
//
// The unrestricted form: output and each relative price have a first-year effect of their own (psi),
// corrected by their mean changes (r).

VAL sK = 0.4;
VAL sE = 0.2;
VAL sB = 0.1;
VAL sM = 0.3;
VAL phi = 0.4;
VAL gamma = 0.25;

// ### prices ###
FRML _I pyckl = pyckl(-1)*(uim*fKnmw + l*Hqw)/(uim(-1)*fKnmw + l(-1)/e(-1)*e*Hqw);
FRML _I pyckle = pyckle(-1)*(uim*fKnmw + l*Hqw + pve*fVew)/(uim(-1)*fKnmw + l(-1)/e(-1)*e*Hqw +
        pve(-1)*fVew);
FRML _I pyckleb = pyckleb(-1)*(uim*fKnmw + l*Hqw + pve*fVew + uib*fKnbw)/(uim(-1)*fKnmw + l(-1)/e(-1)*e*Hqw
        + pve(-1)*fVew + uib(-1)*fKnbw);
FRML _I pyc = pyc(-1)*(uim*fKnmw + l*Hqw + pve*fVew + uib*fKnbw + pvm*fVmw)/(uim(-1)*fKnmw +
        l(-1)/e(-1)*e*Hqw + pve(-1)*fVew + uib(-1)*fKnbw + pvm(-1)*fVmw);
FRML _I qM = log(pvm/pyc);
FRML _I qB = log(uib/pyckleb);
FRML _I qE = log(pve/pyckle);
FRML _I qK = log(uim/pyckl);
FRML _I qL = log(l/e/pyckl);
FRML _I n1 = log(pyckl/pyckle);
FRML _I n2 = log(pyckle/pyckleb);
FRML _I n3 = log(pyckleb/pyc);

// ### targets ###
FRML _D log(fVmw) = aM - %sM*qM + log(fX) + log(dtfvm);
FRML _D log(fKnbw) = aB - %sB*qB - %sM*n3 + log(fX) + log(dtfknb);
FRML _D log(fVew) = aE - %sE*qE - %sB*n2 - %sM*n3 + log(fX) + log(dtfve);
FRML _D log(fKnmw) = aK - %sK*qK - %sE*n1 - %sB*n2 - %sM*n3 + log(fX) + log(dtfknm);
FRML _D log(Hqw) = aL - %sK*qL - %sE*n1 - %sB*n2 - %sM*n3 + log(fX) + log(dthq);

// ### adjustment ###
FRML _SJRD dlog(fVm) = %phi*dlog(fVmw) + (1 - %phi)*rfVm + psiY*(dlog(fX) - rfX) - psiqM*(dif(qM) - rqM) -
        %gamma*(log(fVm(-1)) - log(fVmw(-1)));
FRML _SJRD dlog(fKnb) = %phi*dlog(fKnbw) + (1 - %phi)*rfKnb + psiY*(dlog(fX) - rfX) - psiqB*(dif(qB) - rqB)
        - psin3*(dif(n3) - rn3) - %gamma*(log(fKnb(-1)) - log(fKnbw(-1)));
FRML _SJRD dlog(fVe) = %phi*dlog(fVew) + (1 - %phi)*rfVe + psiY*(dlog(fX) - rfX) - psiqE*(dif(qE) - rqE) -
        psin2*(dif(n2) - rn2) - psin3*(dif(n3) - rn3) - %gamma*(log(fVe(-1)) - log(fVew(-1)));
FRML _SJRD dlog(fKnm) = %phi*dlog(fKnmw) + (1 - %phi)*rfKnm + psiY*(dlog(fX) - rfX) - psiqK*(dif(qK) - rqK)
        - psin1*(dif(n1) - rn1) - psin2*(dif(n2) - rn2) - psin3*(dif(n3) - rn3) - %gamma*(log(fKnm(-1)) -
        log(fKnmw(-1)));
FRML _SJRD dlog(Hq) = %phi*dlog(Hqw) + (1 - %phi)*rHq + psiY*(dlog(fX) - rfX) - psiqL*(dif(qL) - rqL) -
        psin1*(dif(n1) - rn1) - psin2*(dif(n2) - rn2) - psin3*(dif(n3) - rn3) - %gamma*(log(Hq(-1)) -
        log(Hqw(-1)));
