// A small open economy in the style of ADAM: eleven industries, annual, in millions of kroner.
//
// Equations marked [published] come from the papers of Statistics Denmark's model group; the files under
// blocks/ name them. All others are ours. The data are synthetic, and this is not ADAM.
//
// Names: f is a volume in 2025 prices, p a price, and a final w a long-run target. k... are constants and
// r... trend corrections, both set by the calibration.

// Elasticities of substitution: machinery for labour, and energy, buildings and materials for those before.
VAL sK = 0.4;
VAL sE = 0.2;
VAL sB = 0.1;
VAL sM = 0.15;
// Depreciation of machinery and buildings
VAL dm = 0.15;
VAL db = 0.03;

// ### factor prices ###
// User costs, and the prices that enter the nests as indices that are 1 in 2025.
FRML _I uim = pim*(iwbl - rpcpe + %dm + 0.03);
FRML _I uib = pib*(iwbl - rpcpe + %db + 0.03);
FRML _I puim = uim/kuim;
FRML _I puib = uib/kuib;
FRML _I plna = lna/dthq/klna;

// ### food ###
FRML _I pvmnf = anf_nf*pdnf + ann_nf*pdnn + anb_nf*pdnb + anm_nf*pdnm + ant_nf*pdnt + ank_nf*pdnk +
        anq_nf*pdnq + ab_nf*pdb + aqh_nf*pdqh + aqt_nf*pdqt + aqq_nf*pdqq;
FRML _I pklnf = CES_UC(puim, plna, bknf, %sK);
FRML _I pklenf = CES_UC(pm3, pklnf, benf, %sE);
FRML _I pklebnf = CES_UC(puib, pklenf, bbnf, %sB);
FRML _I pycnf = CES_UC(pvmnf, pklebnf, bmnf, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnfw) = log(kfVmnf*fXnf) - %sM*log(pvmnf/pycnf);
FRML _D log(fKbnfw) = log(kfKbnf*fXnf) - %sB*log(puib/pklebnf) - %sM*log(pklebnf/pycnf);
FRML _D log(fVenfw) = log(kfVenf*fXnf) - %sE*log(pm3/pklenf) - %sB*log(pklenf/pklebnf) -
        %sM*log(pklebnf/pycnf);
FRML _D log(fKmnfw) = log(kfKmnf*fXnf) - %sK*log(puim/pklnf) - %sE*log(pklnf/pklenf) -
        %sB*log(pklenf/pklebnf) - %sM*log(pklebnf/pycnf);
FRML _D log(HQnfw) = log(kHQnf*fXnf) - %sK*log(plna/pklnf) - %sE*log(pklnf/pklenf) - %sB*log(pklenf/pklebnf)
        - %sM*log(pklebnf/pycnf) - log(dthq);
FRML _SJRD dlog(fVmnf) = 0.9*dlog(fVmnfw) + 0.1*rfX - 0.5*log(fVmnf(-1)/fVmnfw(-1));
FRML _SJRD dlog(fKbnf) = 0.03*dlog(fKbnfw) + 0.97*rfX - 0.05*log(fKbnf(-1)/fKbnfw(-1));
FRML _SJRD dlog(fVenf) = 0.6*dlog(fVenfw) + 0.4*rfX - 0.3*log(fVenf(-1)/fVenfw(-1));
FRML _SJRD dlog(fKmnf) = 0.12*dlog(fKmnfw) + 0.88*rfX - 0.15*log(fKmnf(-1)/fKmnfw(-1));
FRML _SJRD dlog(HQnf) = 0.5*dlog(HQnfw) + 0.5*rHQ - 0.4*log(HQnf(-1)/HQnfw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnf = tq*pvmnf*fXnf;
FRML _I pwnfw = (uim*fKmnfw + uib*fKbnfw + lna*HQnfw + pm3*fVenfw + pvmnf*fVmnfw + Siqnf)/fXnf;
FRML _D log(pxnfw) = 0.02856 + log(pwnfw) + log(kpxnfw);
FRML _I cvnf = (pm3*fVenfw + pvmnf*fVmnfw)/fXnf;
FRML _I clnf = lna*HQnfw/fXnf;
FRML _SJRD dlog(pxnf) = (1*dlog(cvnf))*cvnf(-1)/pxnf(-1) + vpx*(0.666*dlog(clnf) +
        0.334*dlog(clnf(-1)))*clnf(-1)/pxnf(-1) - vpx*0.25*log(pxnf(-1)/pxnfw(-1));
// Home demand for the product, and its supply.
FRML _I fDnf = anf_nf*fVmnf + anf_nn*fVmnn + anf_nb*fVmnb + anf_nm*fVmnm + anf_nt*fVmnt + anf_nk*fVmnk +
        anf_nq*fVmnq + anf_b*fVmb + anf_qh*fVmqh + anf_qt*fVmqt + anf_qq*fVmqq + anf_cp*fCp + anf_co*fCo +
        anf_im*fIm + anf_ib*fIb;
FRML _D log(fEnfw) = log(kfEnf*fEe) - 2.5*log(pxnf/pee);
FRML _SJRD dlog(fEnf) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnf/pee) - 0.2*log(fEnf(-1)/fEnfw(-1));
FRML _I fXnf = fDnf - fMz2 + fEnf;
FRML _I pdnf = (pxnf*(fDnf - fMz2) + pm2*fMz2)/fDnf;
FRML _I Yfnf = pxnf*fXnf - pvmnf*fVmnf - pm3*fVenf;
// Competing imports, group 2: [published].
FRML _I RDnf = 0.4*fDnf(-1)/fDnf(-2) + 0.3*fDnf(-2)/fDnf(-3) + 0.3*fDnf(-3)/fDnf(-4) - 1;
FRML _I fMl2 = am2(-1)*fDnf;
FRML _I fMle2 = am2(-1)*fDnf(-1)*(1 + RDnf);
FRML _I pxm2 = pm2/pxnf;
FRML _SJRD fMz2 = fMl2*(fMl2/fMle2)**0.4503 *(pxm2(-0.25)/pxm2(-1.25))**(-0.791);
FRML _I am2 = fMz2/fDnf;

// ### drink and tobacco ###
FRML _I pvmnn = anf_nn*pdnf + ann_nn*pdnn + anb_nn*pdnb + anm_nn*pdnm + ant_nn*pdnt + ank_nn*pdnk +
        anq_nn*pdnq + ab_nn*pdb + aqh_nn*pdqh + aqt_nn*pdqt + aqq_nn*pdqq;
FRML _I pklnn = CES_UC(puim, plna, bknn, %sK);
FRML _I pklenn = CES_UC(pm3, pklnn, benn, %sE);
FRML _I pklebnn = CES_UC(puib, pklenn, bbnn, %sB);
FRML _I pycnn = CES_UC(pvmnn, pklebnn, bmnn, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnnw) = log(kfVmnn*fXnn) - %sM*log(pvmnn/pycnn);
FRML _D log(fKbnnw) = log(kfKbnn*fXnn) - %sB*log(puib/pklebnn) - %sM*log(pklebnn/pycnn);
FRML _D log(fVennw) = log(kfVenn*fXnn) - %sE*log(pm3/pklenn) - %sB*log(pklenn/pklebnn) -
        %sM*log(pklebnn/pycnn);
FRML _D log(fKmnnw) = log(kfKmnn*fXnn) - %sK*log(puim/pklnn) - %sE*log(pklnn/pklenn) -
        %sB*log(pklenn/pklebnn) - %sM*log(pklebnn/pycnn);
FRML _D log(HQnnw) = log(kHQnn*fXnn) - %sK*log(plna/pklnn) - %sE*log(pklnn/pklenn) - %sB*log(pklenn/pklebnn)
        - %sM*log(pklebnn/pycnn) - log(dthq);
FRML _SJRD dlog(fVmnn) = 0.9*dlog(fVmnnw) + 0.1*rfX - 0.5*log(fVmnn(-1)/fVmnnw(-1));
FRML _SJRD dlog(fKbnn) = 0.03*dlog(fKbnnw) + 0.97*rfX - 0.05*log(fKbnn(-1)/fKbnnw(-1));
FRML _SJRD dlog(fVenn) = 0.6*dlog(fVennw) + 0.4*rfX - 0.3*log(fVenn(-1)/fVennw(-1));
FRML _SJRD dlog(fKmnn) = 0.12*dlog(fKmnnw) + 0.88*rfX - 0.15*log(fKmnn(-1)/fKmnnw(-1));
FRML _SJRD dlog(HQnn) = 0.5*dlog(HQnnw) + 0.5*rHQ - 0.4*log(HQnn(-1)/HQnnw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnn = tq*pvmnn*fXnn;
FRML _I pwnnw = (uim*fKmnnw + uib*fKbnnw + lna*HQnnw + pm3*fVennw + pvmnn*fVmnnw + Siqnn)/fXnn;
FRML _D log(pxnnw) = log(pwnnw) + log(kpxnnw);
FRML _I cvnn = (pm3*fVennw + pvmnn*fVmnnw)/fXnn;
FRML _I clnn = lna*HQnnw/fXnn;
FRML _SJRD dlog(pxnn) = (0.7486*dlog(cvnn) + 0.2514*dlog(cvnn(-1)))*cvnn(-1)/pxnn(-1) +
        vpx*(0.6679*dlog(clnn) + 0.3321*dlog(clnn(-1)))*clnn(-1)/pxnn(-1) -
        vpx*0.25*log(pxnn(-1)/pxnnw(-1));
// Home demand for the product, and its supply.
FRML _I fDnn = ann_nf*fVmnf + ann_nn*fVmnn + ann_nb*fVmnb + ann_nm*fVmnm + ann_nt*fVmnt + ann_nk*fVmnk +
        ann_nq*fVmnq + ann_b*fVmb + ann_qh*fVmqh + ann_qt*fVmqt + ann_qq*fVmqq + ann_cp*fCp + ann_co*fCo +
        ann_im*fIm + ann_ib*fIb;
FRML _D log(fEnnw) = log(kfEnn*fEe) - 2.5*log(pxnn/pee);
FRML _SJRD dlog(fEnn) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnn/pee) - 0.2*log(fEnn(-1)/fEnnw(-1));
FRML _I fXnn = fDnn - fMz1 + fEnn;
FRML _I pdnn = (pxnn*(fDnn - fMz1) + pm1*fMz1)/fDnn;
FRML _I Yfnn = pxnn*fXnn - pvmnn*fVmnn - pm3*fVenn;
// Competing imports, group 1: [published].
FRML _I RDnn = 0.4*fDnn(-1)/fDnn(-2) + 0.3*fDnn(-2)/fDnn(-3) + 0.3*fDnn(-3)/fDnn(-4) - 1;
FRML _I fMl1 = am1(-1)*fDnn;
FRML _I fMle1 = am1(-1)*fDnn(-1)*(1 + RDnn);
FRML _I pxm1 = pm1/pxnn;
FRML _SJRD fMz1 = fMl1*(fMl1/fMle1)**1.1127 *(pxm1(-0.25)/pxm1(-1.25))**(-1.3813);
FRML _I am1 = fMz1/fDnn;

// ### building supplies ###
FRML _I pvmnb = anf_nb*pdnf + ann_nb*pdnn + anb_nb*pdnb + anm_nb*pdnm + ant_nb*pdnt + ank_nb*pdnk +
        anq_nb*pdnq + ab_nb*pdb + aqh_nb*pdqh + aqt_nb*pdqt + aqq_nb*pdqq;
FRML _I pklnb = CES_UC(puim, plna, bknb, %sK);
FRML _I pklenb = CES_UC(pm3, pklnb, benb, %sE);
FRML _I pklebnb = CES_UC(puib, pklenb, bbnb, %sB);
FRML _I pycnb = CES_UC(pvmnb, pklebnb, bmnb, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnbw) = log(kfVmnb*fXnb) - %sM*log(pvmnb/pycnb);
FRML _D log(fKbnbw) = log(kfKbnb*fXnb) - %sB*log(puib/pklebnb) - %sM*log(pklebnb/pycnb);
FRML _D log(fVenbw) = log(kfVenb*fXnb) - %sE*log(pm3/pklenb) - %sB*log(pklenb/pklebnb) -
        %sM*log(pklebnb/pycnb);
FRML _D log(fKmnbw) = log(kfKmnb*fXnb) - %sK*log(puim/pklnb) - %sE*log(pklnb/pklenb) -
        %sB*log(pklenb/pklebnb) - %sM*log(pklebnb/pycnb);
FRML _D log(HQnbw) = log(kHQnb*fXnb) - %sK*log(plna/pklnb) - %sE*log(pklnb/pklenb) - %sB*log(pklenb/pklebnb)
        - %sM*log(pklebnb/pycnb) - log(dthq);
FRML _SJRD dlog(fVmnb) = 0.9*dlog(fVmnbw) + 0.1*rfX - 0.5*log(fVmnb(-1)/fVmnbw(-1));
FRML _SJRD dlog(fKbnb) = 0.03*dlog(fKbnbw) + 0.97*rfX - 0.05*log(fKbnb(-1)/fKbnbw(-1));
FRML _SJRD dlog(fVenb) = 0.6*dlog(fVenbw) + 0.4*rfX - 0.3*log(fVenb(-1)/fVenbw(-1));
FRML _SJRD dlog(fKmnb) = 0.12*dlog(fKmnbw) + 0.88*rfX - 0.15*log(fKmnb(-1)/fKmnbw(-1));
FRML _SJRD dlog(HQnb) = 0.5*dlog(HQnbw) + 0.5*rHQ - 0.4*log(HQnb(-1)/HQnbw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnb = tq*pvmnb*fXnb;
FRML _I pwnbw = (uim*fKmnbw + uib*fKbnbw + lna*HQnbw + pm3*fVenbw + pvmnb*fVmnbw + Siqnb)/fXnb;
FRML _D log(pxnbw) = log(pwnbw) + log(kpxnbw);
FRML _I cvnb = (pm3*fVenbw + pvmnb*fVmnbw)/fXnb;
FRML _I clnb = lna*HQnbw/fXnb;
FRML _SJRD dlog(pxnb) = (0.9404*dlog(cvnb) + 0.0596*dlog(cvnb(-1)))*cvnb(-1)/pxnb(-1) +
        vpx*(0.6916*dlog(clnb) + 0.3084*dlog(clnb(-1)))*clnb(-1)/pxnb(-1) -
        vpx*0.25*log(pxnb(-1)/pxnbw(-1));
// Home demand for the product, and its supply.
FRML _I fDnb = anb_nf*fVmnf + anb_nn*fVmnn + anb_nb*fVmnb + anb_nm*fVmnm + anb_nt*fVmnt + anb_nk*fVmnk +
        anb_nq*fVmnq + anb_b*fVmb + anb_qh*fVmqh + anb_qt*fVmqt + anb_qq*fVmqq + anb_cp*fCp + anb_co*fCo +
        anb_im*fIm + anb_ib*fIb;
FRML _D log(fEnbw) = log(kfEnb*fEe) - 2.5*log(pxnb/pee);
FRML _SJRD dlog(fEnb) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnb/pee) - 0.2*log(fEnb(-1)/fEnbw(-1));
FRML _I fXnb = fDnb - fMz6q + fEnb;
FRML _I pdnb = (pxnb*(fDnb - fMz6q) + pm6q*fMz6q)/fDnb;
FRML _I Yfnb = pxnb*fXnb - pvmnb*fVmnb - pm3*fVenb;
// Competing imports, group 6q: [published].
FRML _I RDnb = 0.4*fDnb(-1)/fDnb(-2) + 0.3*fDnb(-2)/fDnb(-3) + 0.3*fDnb(-3)/fDnb(-4) - 1;
FRML _I fMl6q = am6q(-1)*fDnb;
FRML _I fMle6q = am6q(-1)*fDnb(-1)*(1 + RDnb);
FRML _I pxm6q = pm6q/pxnb;
FRML _SJRD fMz6q = fMl6q*(fMl6q/fMle6q)**0.6812 *(pxm6q(-0.25)/pxm6q(-1.25))**(-1.2561);
FRML _I am6q = fMz6q/fDnb;

// ### metals ###
FRML _I pvmnm = anf_nm*pdnf + ann_nm*pdnn + anb_nm*pdnb + anm_nm*pdnm + ant_nm*pdnt + ank_nm*pdnk +
        anq_nm*pdnq + ab_nm*pdb + aqh_nm*pdqh + aqt_nm*pdqt + aqq_nm*pdqq;
FRML _I pklnm = CES_UC(puim, plna, bknm, %sK);
FRML _I pklenm = CES_UC(pm3, pklnm, benm, %sE);
FRML _I pklebnm = CES_UC(puib, pklenm, bbnm, %sB);
FRML _I pycnm = CES_UC(pvmnm, pklebnm, bmnm, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnmw) = log(kfVmnm*fXnm) - %sM*log(pvmnm/pycnm);
FRML _D log(fKbnmw) = log(kfKbnm*fXnm) - %sB*log(puib/pklebnm) - %sM*log(pklebnm/pycnm);
FRML _D log(fVenmw) = log(kfVenm*fXnm) - %sE*log(pm3/pklenm) - %sB*log(pklenm/pklebnm) -
        %sM*log(pklebnm/pycnm);
FRML _D log(fKmnmw) = log(kfKmnm*fXnm) - %sK*log(puim/pklnm) - %sE*log(pklnm/pklenm) -
        %sB*log(pklenm/pklebnm) - %sM*log(pklebnm/pycnm);
FRML _D log(HQnmw) = log(kHQnm*fXnm) - %sK*log(plna/pklnm) - %sE*log(pklnm/pklenm) - %sB*log(pklenm/pklebnm)
        - %sM*log(pklebnm/pycnm) - log(dthq);
FRML _SJRD dlog(fVmnm) = 0.9*dlog(fVmnmw) + 0.1*rfX - 0.5*log(fVmnm(-1)/fVmnmw(-1));
FRML _SJRD dlog(fKbnm) = 0.03*dlog(fKbnmw) + 0.97*rfX - 0.05*log(fKbnm(-1)/fKbnmw(-1));
FRML _SJRD dlog(fVenm) = 0.6*dlog(fVenmw) + 0.4*rfX - 0.3*log(fVenm(-1)/fVenmw(-1));
FRML _SJRD dlog(fKmnm) = 0.12*dlog(fKmnmw) + 0.88*rfX - 0.15*log(fKmnm(-1)/fKmnmw(-1));
FRML _SJRD dlog(HQnm) = 0.5*dlog(HQnmw) + 0.5*rHQ - 0.4*log(HQnm(-1)/HQnmw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnm = tq*pvmnm*fXnm;
FRML _I pwnmw = (uim*fKmnmw + uib*fKbnmw + lna*HQnmw + pm3*fVenmw + pvmnm*fVmnmw + Siqnm)/fXnm;
FRML _D log(pxnmw) = log(pwnmw) + log(kpxnmw);
FRML _I cvnm = (pm3*fVenmw + pvmnm*fVmnmw)/fXnm;
FRML _I clnm = lna*HQnmw/fXnm;
FRML _SJRD dlog(pxnm) = (0.7927*dlog(cvnm) + 0.2073*dlog(cvnm(-1)))*cvnm(-1)/pxnm(-1) +
        vpx*(0.8562*dlog(clnm) + 0.1438*dlog(clnm(-1)))*clnm(-1)/pxnm(-1) -
        vpx*0.25*log(pxnm(-1)/pxnmw(-1));
// Home demand for the product, and its supply.
FRML _I fDnm = anm_nf*fVmnf + anm_nn*fVmnn + anm_nb*fVmnb + anm_nm*fVmnm + anm_nt*fVmnt + anm_nk*fVmnk +
        anm_nq*fVmnq + anm_b*fVmb + anm_qh*fVmqh + anm_qt*fVmqt + anm_qq*fVmqq + anm_cp*fCp + anm_co*fCo +
        anm_im*fIm + anm_ib*fIb;
FRML _D log(fEnmw) = log(kfEnm*fEe) - 2.5*log(pxnm/pee);
FRML _SJRD dlog(fEnm) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnm/pee) - 0.2*log(fEnm(-1)/fEnmw(-1));
FRML _I fXnm = fDnm - fMz6m + fEnm;
FRML _I pdnm = (pxnm*(fDnm - fMz6m) + pm6m*fMz6m)/fDnm;
FRML _I Yfnm = pxnm*fXnm - pvmnm*fVmnm - pm3*fVenm;
// Competing imports, group 6m: [published].
FRML _I RDnm = 0.4*fDnm(-1)/fDnm(-2) + 0.3*fDnm(-2)/fDnm(-3) + 0.3*fDnm(-3)/fDnm(-4) - 1;
FRML _I fMl6m = am6m(-1)*fDnm;
FRML _I fMle6m = am6m(-1)*fDnm(-1)*(1 + RDnm);
FRML _I pxm6m = pm6m/pxnm;
FRML _SJRD fMz6m = fMl6m*(fMl6m/fMle6m)**0.6562;
FRML _I am6m = fMz6m/fDnm;

// ### transport equipment ###
FRML _I pvmnt = anf_nt*pdnf + ann_nt*pdnn + anb_nt*pdnb + anm_nt*pdnm + ant_nt*pdnt + ank_nt*pdnk +
        anq_nt*pdnq + ab_nt*pdb + aqh_nt*pdqh + aqt_nt*pdqt + aqq_nt*pdqq;
FRML _I pklnt = CES_UC(puim, plna, bknt, %sK);
FRML _I pklent = CES_UC(pm3, pklnt, bent, %sE);
FRML _I pklebnt = CES_UC(puib, pklent, bbnt, %sB);
FRML _I pycnt = CES_UC(pvmnt, pklebnt, bmnt, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmntw) = log(kfVmnt*fXnt) - %sM*log(pvmnt/pycnt);
FRML _D log(fKbntw) = log(kfKbnt*fXnt) - %sB*log(puib/pklebnt) - %sM*log(pklebnt/pycnt);
FRML _D log(fVentw) = log(kfVent*fXnt) - %sE*log(pm3/pklent) - %sB*log(pklent/pklebnt) -
        %sM*log(pklebnt/pycnt);
FRML _D log(fKmntw) = log(kfKmnt*fXnt) - %sK*log(puim/pklnt) - %sE*log(pklnt/pklent) -
        %sB*log(pklent/pklebnt) - %sM*log(pklebnt/pycnt);
FRML _D log(HQntw) = log(kHQnt*fXnt) - %sK*log(plna/pklnt) - %sE*log(pklnt/pklent) - %sB*log(pklent/pklebnt)
        - %sM*log(pklebnt/pycnt) - log(dthq);
FRML _SJRD dlog(fVmnt) = 0.9*dlog(fVmntw) + 0.1*rfX - 0.5*log(fVmnt(-1)/fVmntw(-1));
FRML _SJRD dlog(fKbnt) = 0.03*dlog(fKbntw) + 0.97*rfX - 0.05*log(fKbnt(-1)/fKbntw(-1));
FRML _SJRD dlog(fVent) = 0.6*dlog(fVentw) + 0.4*rfX - 0.3*log(fVent(-1)/fVentw(-1));
FRML _SJRD dlog(fKmnt) = 0.12*dlog(fKmntw) + 0.88*rfX - 0.15*log(fKmnt(-1)/fKmntw(-1));
FRML _SJRD dlog(HQnt) = 0.5*dlog(HQntw) + 0.5*rHQ - 0.4*log(HQnt(-1)/HQntw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnt = tq*pvmnt*fXnt;
FRML _I pwntw = (uim*fKmntw + uib*fKbntw + lna*HQntw + pm3*fVentw + pvmnt*fVmntw + Siqnt)/fXnt;
FRML _D log(pxntw) = log(pwntw) + log(kpxntw);
FRML _I cvnt = (pm3*fVentw + pvmnt*fVmntw)/fXnt;
FRML _I clnt = lna*HQntw/fXnt;
FRML _SJRD dlog(pxnt) = (0.7298*dlog(cvnt) + 0.2702*dlog(cvnt(-1)))*cvnt(-1)/pxnt(-1) +
        vpx*(0.5272*dlog(clnt) + 0.4728*dlog(clnt(-1)))*clnt(-1)/pxnt(-1) -
        vpx*0.25*log(pxnt(-1)/pxntw(-1));
// Home demand for the product, and its supply.
FRML _I fDnt = ant_nf*fVmnf + ant_nn*fVmnn + ant_nb*fVmnb + ant_nm*fVmnm + ant_nt*fVmnt + ant_nk*fVmnk +
        ant_nq*fVmnq + ant_b*fVmb + ant_qh*fVmqh + ant_qt*fVmqt + ant_qq*fVmqq + ant_cp*fCp + ant_co*fCo +
        ant_im*fIm + ant_ib*fIb;
FRML _D log(fEntw) = log(kfEnt*fEe) - 2.5*log(pxnt/pee);
FRML _SJRD dlog(fEnt) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnt/pee) - 0.2*log(fEnt(-1)/fEntw(-1));
FRML _I fXnt = fDnt - fMz7q + fEnt;
FRML _I pdnt = (pxnt*(fDnt - fMz7q) + pm7q*fMz7q)/fDnt;
FRML _I Yfnt = pxnt*fXnt - pvmnt*fVmnt - pm3*fVent;
// Competing imports, group 7q: [published].
FRML _I RDnt = 0.4*fDnt(-1)/fDnt(-2) + 0.3*fDnt(-2)/fDnt(-3) + 0.3*fDnt(-3)/fDnt(-4) - 1;
FRML _I fMl7q = am7q(-1)*fDnt;
FRML _I fMle7q = am7q(-1)*fDnt(-1)*(1 + RDnt);
FRML _I pxm7q = pm7q/pxnt;
FRML _SJRD fMz7q = fMl7q*(fMl7q/fMle7q)**0.1104 *(pxm7q(-0.25)/pxm7q(-1.25))**(-0.8991);
FRML _I am7q = fMz7q/fDnt;

// ### chemicals ###
FRML _I pvmnk = anf_nk*pdnf + ann_nk*pdnn + anb_nk*pdnb + anm_nk*pdnm + ant_nk*pdnt + ank_nk*pdnk +
        anq_nk*pdnq + ab_nk*pdb + aqh_nk*pdqh + aqt_nk*pdqt + aqq_nk*pdqq;
FRML _I pklnk = CES_UC(puim, plna, bknk, %sK);
FRML _I pklenk = CES_UC(pm3, pklnk, benk, %sE);
FRML _I pklebnk = CES_UC(puib, pklenk, bbnk, %sB);
FRML _I pycnk = CES_UC(pvmnk, pklebnk, bmnk, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnkw) = log(kfVmnk*fXnk) - %sM*log(pvmnk/pycnk);
FRML _D log(fKbnkw) = log(kfKbnk*fXnk) - %sB*log(puib/pklebnk) - %sM*log(pklebnk/pycnk);
FRML _D log(fVenkw) = log(kfVenk*fXnk) - %sE*log(pm3/pklenk) - %sB*log(pklenk/pklebnk) -
        %sM*log(pklebnk/pycnk);
FRML _D log(fKmnkw) = log(kfKmnk*fXnk) - %sK*log(puim/pklnk) - %sE*log(pklnk/pklenk) -
        %sB*log(pklenk/pklebnk) - %sM*log(pklebnk/pycnk);
FRML _D log(HQnkw) = log(kHQnk*fXnk) - %sK*log(plna/pklnk) - %sE*log(pklnk/pklenk) - %sB*log(pklenk/pklebnk)
        - %sM*log(pklebnk/pycnk) - log(dthq);
FRML _SJRD dlog(fVmnk) = 0.9*dlog(fVmnkw) + 0.1*rfX - 0.5*log(fVmnk(-1)/fVmnkw(-1));
FRML _SJRD dlog(fKbnk) = 0.03*dlog(fKbnkw) + 0.97*rfX - 0.05*log(fKbnk(-1)/fKbnkw(-1));
FRML _SJRD dlog(fVenk) = 0.6*dlog(fVenkw) + 0.4*rfX - 0.3*log(fVenk(-1)/fVenkw(-1));
FRML _SJRD dlog(fKmnk) = 0.12*dlog(fKmnkw) + 0.88*rfX - 0.15*log(fKmnk(-1)/fKmnkw(-1));
FRML _SJRD dlog(HQnk) = 0.5*dlog(HQnkw) + 0.5*rHQ - 0.4*log(HQnk(-1)/HQnkw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnk = tq*pvmnk*fXnk;
FRML _I pwnkw = (uim*fKmnkw + uib*fKbnkw + lna*HQnkw + pm3*fVenkw + pvmnk*fVmnkw + Siqnk)/fXnk;
FRML _D log(pxnkw) = 0.02276 + log(pwnkw) + log(kpxnkw);
FRML _I cvnk = (pm3*fVenkw + pvmnk*fVmnkw)/fXnk;
FRML _I clnk = lna*HQnkw/fXnk;
FRML _SJRD dlog(pxnk) = (0.9298*dlog(cvnk) + 0.0702*dlog(cvnk(-1)))*cvnk(-1)/pxnk(-1) +
        vpx*(0.6879*dlog(clnk) + 0.3121*dlog(clnk(-1)))*clnk(-1)/pxnk(-1) -
        vpx*0.25*log(pxnk(-1)/pxnkw(-1));
// Home demand for the product, and its supply.
FRML _I fDnk = ank_nf*fVmnf + ank_nn*fVmnn + ank_nb*fVmnb + ank_nm*fVmnm + ank_nt*fVmnt + ank_nk*fVmnk +
        ank_nq*fVmnq + ank_b*fVmb + ank_qh*fVmqh + ank_qt*fVmqt + ank_qq*fVmqq + ank_cp*fCp + ank_co*fCo +
        ank_im*fIm + ank_ib*fIb;
FRML _D log(fEnkw) = log(kfEnk*fEe) - 2.5*log(pxnk/pee);
FRML _SJRD dlog(fEnk) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnk/pee) - 0.2*log(fEnk(-1)/fEnkw(-1));
FRML _I fXnk = fDnk - fMz5 + fEnk;
FRML _I pdnk = (pxnk*(fDnk - fMz5) + pm5*fMz5)/fDnk;
FRML _I Yfnk = pxnk*fXnk - pvmnk*fVmnk - pm3*fVenk;
// Competing imports, group 5: [published].
FRML _I RDnk = 0.4*fDnk(-1)/fDnk(-2) + 0.3*fDnk(-2)/fDnk(-3) + 0.3*fDnk(-3)/fDnk(-4) - 1;
FRML _I fMl5 = am5(-1)*fDnk;
FRML _I fMle5 = am5(-1)*fDnk(-1)*(1 + RDnk);
FRML _I pxm5 = pm5/pxnk;
FRML _SJRD fMz5 = fMl5*(fMl5/fMle5)**0.03998 *(pxm5(-0.25)/pxm5(-1.25))**(-0.9327);
FRML _I am5 = fMz5/fDnk;

// ### other manufacturing ###
FRML _I pvmnq = anf_nq*pdnf + ann_nq*pdnn + anb_nq*pdnb + anm_nq*pdnm + ant_nq*pdnt + ank_nq*pdnk +
        anq_nq*pdnq + ab_nq*pdb + aqh_nq*pdqh + aqt_nq*pdqt + aqq_nq*pdqq;
FRML _I pklnq = CES_UC(puim, plna, bknq, %sK);
FRML _I pklenq = CES_UC(pm3, pklnq, benq, %sE);
FRML _I pklebnq = CES_UC(puib, pklenq, bbnq, %sB);
FRML _I pycnq = CES_UC(pvmnq, pklebnq, bmnq, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmnqw) = log(kfVmnq*fXnq) - %sM*log(pvmnq/pycnq);
FRML _D log(fKbnqw) = log(kfKbnq*fXnq) - %sB*log(puib/pklebnq) - %sM*log(pklebnq/pycnq);
FRML _D log(fVenqw) = log(kfVenq*fXnq) - %sE*log(pm3/pklenq) - %sB*log(pklenq/pklebnq) -
        %sM*log(pklebnq/pycnq);
FRML _D log(fKmnqw) = log(kfKmnq*fXnq) - %sK*log(puim/pklnq) - %sE*log(pklnq/pklenq) -
        %sB*log(pklenq/pklebnq) - %sM*log(pklebnq/pycnq);
FRML _D log(HQnqw) = log(kHQnq*fXnq) - %sK*log(plna/pklnq) - %sE*log(pklnq/pklenq) - %sB*log(pklenq/pklebnq)
        - %sM*log(pklebnq/pycnq) - log(dthq);
FRML _SJRD dlog(fVmnq) = 0.9*dlog(fVmnqw) + 0.1*rfX - 0.5*log(fVmnq(-1)/fVmnqw(-1));
FRML _SJRD dlog(fKbnq) = 0.03*dlog(fKbnqw) + 0.97*rfX - 0.05*log(fKbnq(-1)/fKbnqw(-1));
FRML _SJRD dlog(fVenq) = 0.6*dlog(fVenqw) + 0.4*rfX - 0.3*log(fVenq(-1)/fVenqw(-1));
FRML _SJRD dlog(fKmnq) = 0.12*dlog(fKmnqw) + 0.88*rfX - 0.15*log(fKmnq(-1)/fKmnqw(-1));
FRML _SJRD dlog(HQnq) = 0.5*dlog(HQnqw) + 0.5*rHQ - 0.4*log(HQnq(-1)/HQnqw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqnq = tq*pvmnq*fXnq;
FRML _I pwnqw = (uim*fKmnqw + uib*fKbnqw + lna*HQnqw + pm3*fVenqw + pvmnq*fVmnqw + Siqnq)/fXnq;
FRML _D log(pxnqw) = log(pwnqw) + log(kpxnqw);
FRML _I cvnq = (pm3*fVenqw + pvmnq*fVmnqw)/fXnq;
FRML _I clnq = lna*HQnqw/fXnq;
FRML _SJRD dlog(pxnq) = (0.8373*dlog(cvnq) + 0.1627*dlog(cvnq(-1)))*cvnq(-1)/pxnq(-1) +
        vpx*(0.7055*dlog(clnq) + 0.2945*dlog(clnq(-1)))*clnq(-1)/pxnq(-1) -
        vpx*0.25*log(pxnq(-1)/pxnqw(-1));
// Home demand for the product, and its supply.
FRML _I fDnq = anq_nf*fVmnf + anq_nn*fVmnn + anq_nb*fVmnb + anq_nm*fVmnm + anq_nt*fVmnt + anq_nk*fVmnk +
        anq_nq*fVmnq + anq_b*fVmb + anq_qh*fVmqh + anq_qt*fVmqt + anq_qq*fVmqq + anq_cp*fCp + anq_co*fCo +
        anq_im*fIm + anq_ib*fIb;
FRML _D log(fEnqw) = log(kfEnq*fEe) - 2.5*log(pxnq/pee);
FRML _SJRD dlog(fEnq) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxnq/pee) - 0.2*log(fEnq(-1)/fEnqw(-1));
FRML _I fXnq = fDnq - fMz8 + fEnq;
FRML _I pdnq = (pxnq*(fDnq - fMz8) + pm8*fMz8)/fDnq;
FRML _I Yfnq = pxnq*fXnq - pvmnq*fVmnq - pm3*fVenq;
// Competing imports, group 8: [published].
FRML _I RDnq = 0.4*fDnq(-1)/fDnq(-2) + 0.3*fDnq(-2)/fDnq(-3) + 0.3*fDnq(-3)/fDnq(-4) - 1;
FRML _I fMl8 = am8(-1)*fDnq;
FRML _I fMle8 = am8(-1)*fDnq(-1)*(1 + RDnq);
FRML _I pxm8 = pm8/pxnq;
FRML _SJRD fMz8 = fMl8*(fMl8/fMle8)**0.4775 *(pxm8(-0.25)/pxm8(-1.25))**(-2.216);
FRML _I am8 = fMz8/fDnq;

// ### construction ###
FRML _I pvmb = anf_b*pdnf + ann_b*pdnn + anb_b*pdnb + anm_b*pdnm + ant_b*pdnt + ank_b*pdnk + anq_b*pdnq +
        ab_b*pdb + aqh_b*pdqh + aqt_b*pdqt + aqq_b*pdqq;
FRML _I pklb = CES_UC(puim, plna, bkb, %sK);
FRML _I pkleb = CES_UC(pm3, pklb, beb, %sE);
FRML _I pklebb = CES_UC(puib, pkleb, bbb, %sB);
FRML _I pycb = CES_UC(pvmb, pklebb, bmb, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmbw) = log(kfVmb*fXb) - %sM*log(pvmb/pycb);
FRML _D log(fKbbw) = log(kfKbb*fXb) - %sB*log(puib/pklebb) - %sM*log(pklebb/pycb);
FRML _D log(fVebw) = log(kfVeb*fXb) - %sE*log(pm3/pkleb) - %sB*log(pkleb/pklebb) - %sM*log(pklebb/pycb);
FRML _D log(fKmbw) = log(kfKmb*fXb) - %sK*log(puim/pklb) - %sE*log(pklb/pkleb) - %sB*log(pkleb/pklebb) -
        %sM*log(pklebb/pycb);
FRML _D log(HQbw) = log(kHQb*fXb) - %sK*log(plna/pklb) - %sE*log(pklb/pkleb) - %sB*log(pkleb/pklebb) -
        %sM*log(pklebb/pycb) - log(dthq);
FRML _SJRD dlog(fVmb) = 0.9*dlog(fVmbw) + 0.1*rfX - 0.5*log(fVmb(-1)/fVmbw(-1));
FRML _SJRD dlog(fKbb) = 0.03*dlog(fKbbw) + 0.97*rfX - 0.05*log(fKbb(-1)/fKbbw(-1));
FRML _SJRD dlog(fVeb) = 0.6*dlog(fVebw) + 0.4*rfX - 0.3*log(fVeb(-1)/fVebw(-1));
FRML _SJRD dlog(fKmb) = 0.12*dlog(fKmbw) + 0.88*rfX - 0.15*log(fKmb(-1)/fKmbw(-1));
FRML _SJRD dlog(HQb) = 0.5*dlog(HQbw) + 0.5*rHQ - 0.4*log(HQb(-1)/HQbw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqb = tq*pvmb*fXb;
FRML _I pwbw = (uim*fKmbw + uib*fKbbw + lna*HQbw + pm3*fVebw + pvmb*fVmbw + Siqb)/fXb;
FRML _D log(pxbw) = log(pwbw) + log(kpxbw);
FRML _I cvb = (pm3*fVebw + pvmb*fVmbw)/fXb;
FRML _I clb = lna*HQbw/fXb;
FRML _SJRD dlog(pxb) = (1.1355*dlog(cvb))*cvb(-1)/pxb(-1) + vpx*(0.9987*dlog(clb) +
        0.0956*dlog(clb(-1)))*clb(-1)/pxb(-1) - vpx*0.25*log(pxb(-1)/pxbw(-1));
// Home demand for the product, and its supply.
FRML _I fDb = ab_nf*fVmnf + ab_nn*fVmnn + ab_nb*fVmnb + ab_nm*fVmnm + ab_nt*fVmnt + ab_nk*fVmnk +
        ab_nq*fVmnq + ab_b*fVmb + ab_qh*fVmqh + ab_qt*fVmqt + ab_qq*fVmqq + ab_cp*fCp + ab_co*fCo +
        ab_im*fIm + ab_ib*fIb;
FRML _I fXb = fDb;
FRML _I pdb = pxb;
FRML _I Yfb = pxb*fXb - pvmb*fVmb - pm3*fVeb;

// ### trade ###
FRML _I pvmqh = anf_qh*pdnf + ann_qh*pdnn + anb_qh*pdnb + anm_qh*pdnm + ant_qh*pdnt + ank_qh*pdnk +
        anq_qh*pdnq + ab_qh*pdb + aqh_qh*pdqh + aqt_qh*pdqt + aqq_qh*pdqq;
FRML _I pklqh = CES_UC(puim, plna, bkqh, %sK);
FRML _I pkleqh = CES_UC(pm3, pklqh, beqh, %sE);
FRML _I pklebqh = CES_UC(puib, pkleqh, bbqh, %sB);
FRML _I pycqh = CES_UC(pvmqh, pklebqh, bmqh, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmqhw) = log(kfVmqh*fXqh) - %sM*log(pvmqh/pycqh);
FRML _D log(fKbqhw) = log(kfKbqh*fXqh) - %sB*log(puib/pklebqh) - %sM*log(pklebqh/pycqh);
FRML _D log(fVeqhw) = log(kfVeqh*fXqh) - %sE*log(pm3/pkleqh) - %sB*log(pkleqh/pklebqh) -
        %sM*log(pklebqh/pycqh);
FRML _D log(fKmqhw) = log(kfKmqh*fXqh) - %sK*log(puim/pklqh) - %sE*log(pklqh/pkleqh) -
        %sB*log(pkleqh/pklebqh) - %sM*log(pklebqh/pycqh);
FRML _D log(HQqhw) = log(kHQqh*fXqh) - %sK*log(plna/pklqh) - %sE*log(pklqh/pkleqh) - %sB*log(pkleqh/pklebqh)
        - %sM*log(pklebqh/pycqh) - log(dthq);
FRML _SJRD dlog(fVmqh) = 0.9*dlog(fVmqhw) + 0.1*rfX - 0.5*log(fVmqh(-1)/fVmqhw(-1));
FRML _SJRD dlog(fKbqh) = 0.03*dlog(fKbqhw) + 0.97*rfX - 0.05*log(fKbqh(-1)/fKbqhw(-1));
FRML _SJRD dlog(fVeqh) = 0.6*dlog(fVeqhw) + 0.4*rfX - 0.3*log(fVeqh(-1)/fVeqhw(-1));
FRML _SJRD dlog(fKmqh) = 0.12*dlog(fKmqhw) + 0.88*rfX - 0.15*log(fKmqh(-1)/fKmqhw(-1));
FRML _SJRD dlog(HQqh) = 0.5*dlog(HQqhw) + 0.5*rHQ - 0.4*log(HQqh(-1)/HQqhw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqqh = tq*pvmqh*fXqh;
FRML _I pwqhw = (uim*fKmqhw + uib*fKbqhw + lna*HQqhw + pm3*fVeqhw + pvmqh*fVmqhw + Siqqh)/fXqh;
FRML _D log(pxqhw) = 0.1355 + log(pwqhw) + log(kpxqhw);
FRML _I cvqh = (pm3*fVeqhw + pvmqh*fVmqhw)/fXqh;
FRML _I clqh = lna*HQqhw/fXqh;
FRML _SJRD dlog(pxqh) = (1*dlog(cvqh))*cvqh(-1)/pxqh(-1) + vpx*(0.969*dlog(clqh) +
        0.031*dlog(clqh(-1)))*clqh(-1)/pxqh(-1) - vpx*0.25*log(pxqh(-1)/pxqhw(-1));
// Home demand for the product, and its supply.
FRML _I fDqh = aqh_nf*fVmnf + aqh_nn*fVmnn + aqh_nb*fVmnb + aqh_nm*fVmnm + aqh_nt*fVmnt + aqh_nk*fVmnk +
        aqh_nq*fVmnq + aqh_b*fVmb + aqh_qh*fVmqh + aqh_qt*fVmqt + aqh_qq*fVmqq + aqh_cp*fCp + aqh_co*fCo +
        aqh_im*fIm + aqh_ib*fIb;
FRML _D log(fEqhw) = log(kfEqh*fEe) - 2.5*log(pxqh/pee);
FRML _SJRD dlog(fEqh) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxqh/pee) - 0.2*log(fEqh(-1)/fEqhw(-1));
FRML _I fXqh = fDqh + fEqh;
FRML _I pdqh = pxqh;
FRML _I Yfqh = pxqh*fXqh - pvmqh*fVmqh - pm3*fVeqh;

// ### other transport ###
FRML _I pvmqt = anf_qt*pdnf + ann_qt*pdnn + anb_qt*pdnb + anm_qt*pdnm + ant_qt*pdnt + ank_qt*pdnk +
        anq_qt*pdnq + ab_qt*pdb + aqh_qt*pdqh + aqt_qt*pdqt + aqq_qt*pdqq;
FRML _I pklqt = CES_UC(puim, plna, bkqt, %sK);
FRML _I pkleqt = CES_UC(pm3, pklqt, beqt, %sE);
FRML _I pklebqt = CES_UC(puib, pkleqt, bbqt, %sB);
FRML _I pycqt = CES_UC(pvmqt, pklebqt, bmqt, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmqtw) = log(kfVmqt*fXqt) - %sM*log(pvmqt/pycqt);
FRML _D log(fKbqtw) = log(kfKbqt*fXqt) - %sB*log(puib/pklebqt) - %sM*log(pklebqt/pycqt);
FRML _D log(fVeqtw) = log(kfVeqt*fXqt) - %sE*log(pm3/pkleqt) - %sB*log(pkleqt/pklebqt) -
        %sM*log(pklebqt/pycqt);
FRML _D log(fKmqtw) = log(kfKmqt*fXqt) - %sK*log(puim/pklqt) - %sE*log(pklqt/pkleqt) -
        %sB*log(pkleqt/pklebqt) - %sM*log(pklebqt/pycqt);
FRML _D log(HQqtw) = log(kHQqt*fXqt) - %sK*log(plna/pklqt) - %sE*log(pklqt/pkleqt) - %sB*log(pkleqt/pklebqt)
        - %sM*log(pklebqt/pycqt) - log(dthq);
FRML _SJRD dlog(fVmqt) = 0.9*dlog(fVmqtw) + 0.1*rfX - 0.5*log(fVmqt(-1)/fVmqtw(-1));
FRML _SJRD dlog(fKbqt) = 0.03*dlog(fKbqtw) + 0.97*rfX - 0.05*log(fKbqt(-1)/fKbqtw(-1));
FRML _SJRD dlog(fVeqt) = 0.6*dlog(fVeqtw) + 0.4*rfX - 0.3*log(fVeqt(-1)/fVeqtw(-1));
FRML _SJRD dlog(fKmqt) = 0.12*dlog(fKmqtw) + 0.88*rfX - 0.15*log(fKmqt(-1)/fKmqtw(-1));
FRML _SJRD dlog(HQqt) = 0.5*dlog(HQqtw) + 0.5*rHQ - 0.4*log(HQqt(-1)/HQqtw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqqt = tq*pvmqt*fXqt;
FRML _I pwqtw = (uim*fKmqtw + uib*fKbqtw + lna*HQqtw + pm3*fVeqtw + pvmqt*fVmqtw + Siqqt)/fXqt;
FRML _D log(pxqtw) = log(pwqtw) + log(kpxqtw);
FRML _I cvqt = (pm3*fVeqtw + pvmqt*fVmqtw)/fXqt;
FRML _I clqt = lna*HQqtw/fXqt;
FRML _SJRD dlog(pxqt) = (0.868*dlog(cvqt) + 0.132*dlog(cvqt(-1)))*cvqt(-1)/pxqt(-1) + vpx*(0.6938*dlog(clqt)
        + 0.3063*dlog(clqt(-1)))*clqt(-1)/pxqt(-1) - vpx*0.1011*log(pxqt(-1)/pxqtw(-1));
// Home demand for the product, and its supply.
FRML _I fDqt = aqt_nf*fVmnf + aqt_nn*fVmnn + aqt_nb*fVmnb + aqt_nm*fVmnm + aqt_nt*fVmnt + aqt_nk*fVmnk +
        aqt_nq*fVmnq + aqt_b*fVmb + aqt_qh*fVmqh + aqt_qt*fVmqt + aqt_qq*fVmqq + aqt_cp*fCp + aqt_co*fCo +
        aqt_im*fIm + aqt_ib*fIb;
FRML _D log(fEqtw) = log(kfEqt*fEe) - 2.5*log(pxqt/pee);
FRML _SJRD dlog(fEqt) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxqt/pee) - 0.2*log(fEqt(-1)/fEqtw(-1));
FRML _I fXqt = fDqt + fEqt;
FRML _I pdqt = pxqt;
FRML _I Yfqt = pxqt*fXqt - pvmqt*fVmqt - pm3*fVeqt;

// ### other services ###
FRML _I pvmqq = anf_qq*pdnf + ann_qq*pdnn + anb_qq*pdnb + anm_qq*pdnm + ant_qq*pdnt + ank_qq*pdnk +
        anq_qq*pdnq + ab_qq*pdb + aqh_qq*pdqh + aqt_qq*pdqt + aqq_qq*pdqq;
FRML _I pklqq = CES_UC(puim, plna, bkqq, %sK);
FRML _I pkleqq = CES_UC(pm3, pklqq, beqq, %sE);
FRML _I pklebqq = CES_UC(puib, pkleqq, bbqq, %sB);
FRML _I pycqq = CES_UC(pvmqq, pklebqq, bmqq, %sM);
// Factor demand: [published] form, our parameters.
FRML _D log(fVmqqw) = log(kfVmqq*fXqq) - %sM*log(pvmqq/pycqq);
FRML _D log(fKbqqw) = log(kfKbqq*fXqq) - %sB*log(puib/pklebqq) - %sM*log(pklebqq/pycqq);
FRML _D log(fVeqqw) = log(kfVeqq*fXqq) - %sE*log(pm3/pkleqq) - %sB*log(pkleqq/pklebqq) -
        %sM*log(pklebqq/pycqq);
FRML _D log(fKmqqw) = log(kfKmqq*fXqq) - %sK*log(puim/pklqq) - %sE*log(pklqq/pkleqq) -
        %sB*log(pkleqq/pklebqq) - %sM*log(pklebqq/pycqq);
FRML _D log(HQqqw) = log(kHQqq*fXqq) - %sK*log(plna/pklqq) - %sE*log(pklqq/pkleqq) - %sB*log(pkleqq/pklebqq)
        - %sM*log(pklebqq/pycqq) - log(dthq);
FRML _SJRD dlog(fVmqq) = 0.9*dlog(fVmqqw) + 0.1*rfX - 0.5*log(fVmqq(-1)/fVmqqw(-1));
FRML _SJRD dlog(fKbqq) = 0.03*dlog(fKbqqw) + 0.97*rfX - 0.05*log(fKbqq(-1)/fKbqqw(-1));
FRML _SJRD dlog(fVeqq) = 0.6*dlog(fVeqqw) + 0.4*rfX - 0.3*log(fVeqq(-1)/fVeqqw(-1));
FRML _SJRD dlog(fKmqq) = 0.12*dlog(fKmqqw) + 0.88*rfX - 0.15*log(fKmqq(-1)/fKmqqw(-1));
FRML _SJRD dlog(HQqq) = 0.5*dlog(HQqqw) + 0.5*rHQ - 0.4*log(HQqq(-1)/HQqqw(-1));
// The price: [published]. vpx is 1; below that, prices follow wages and their target more slowly.
FRML _I Siqqq = tq*pvmqq*fXqq;
FRML _I pwqqw = (uim*fKmqqw + uib*fKbqqw + lna*HQqqw + pm3*fVeqqw + pvmqq*fVmqqw + Siqqq)/fXqq;
FRML _D log(pxqqw) = 0.0573 + log(pwqqw) + log(kpxqqw);
FRML _I cvqq = (pm3*fVeqqw + pvmqq*fVmqqw)/fXqq;
FRML _I clqq = lna*HQqqw/fXqq;
FRML _SJRD dlog(pxqq) = (1*dlog(cvqq))*cvqq(-1)/pxqq(-1) + vpx*(0.7092*dlog(clqq) +
        0.2909*dlog(clqq(-1)))*clqq(-1)/pxqq(-1) - vpx*0.25*log(pxqq(-1)/pxqqw(-1));
// Home demand for the product, and its supply.
FRML _I fDqq = aqq_nf*fVmnf + aqq_nn*fVmnn + aqq_nb*fVmnb + aqq_nm*fVmnm + aqq_nt*fVmnt + aqq_nk*fVmnk +
        aqq_nq*fVmnq + aqq_b*fVmb + aqq_qh*fVmqh + aqq_qt*fVmqt + aqq_qq*fVmqq + aqq_cp*fCp + aqq_co*fCo +
        aqq_im*fIm + aqq_ib*fIb;
FRML _D log(fEqqw) = log(kfEqq*fEe) - 2.5*log(pxqq/pee);
FRML _SJRD dlog(fEqq) = 0.6*dlog(fEe) + 0.4*rfX - 0.8*dlog(pxqq/pee) - 0.2*log(fEqq(-1)/fEqqw(-1));
FRML _I fXqq = fDqq + fEqq;
FRML _I pdqq = pxqq;
FRML _I Yfqq = pxqq*fXqq - pvmqq*fVmqq - pm3*fVeqq;

// ### national accounts ###
FRML _I pncp = anf_cp*pdnf + ann_cp*pdnn + anb_cp*pdnb + anm_cp*pdnm + ant_cp*pdnt + ank_cp*pdnk +
        anq_cp*pdnq + ab_cp*pdb + aqh_cp*pdqh + aqt_cp*pdqt + aqq_cp*pdqq;
FRML _I pcp = pncp*(1 + tg)/(1 + ktg);
FRML _I pco = anf_co*pdnf + ann_co*pdnn + anb_co*pdnb + anm_co*pdnm + ant_co*pdnt + ank_co*pdnk +
        anq_co*pdnq + ab_co*pdb + aqh_co*pdqh + aqt_co*pdqt + aqq_co*pdqq;
FRML _I pim = anf_im*pdnf + ann_im*pdnn + anb_im*pdnb + anm_im*pdnm + ant_im*pdnt + ank_im*pdnk +
        anq_im*pdnq + ab_im*pdb + aqh_im*pdqh + aqt_im*pdqt + aqq_im*pdqq;
FRML _I pib = anf_ib*pdnf + ann_ib*pdnn + anb_ib*pdnb + anm_ib*pdnm + ant_ib*pdnt + ank_ib*pdnk +
        anq_ib*pdnq + ab_ib*pdb + aqh_ib*pdqh + aqt_ib*pdqt + aqq_ib*pdqq;
FRML _I fKm = fKmnf + fKmnn + fKmnb + fKmnm + fKmnt + fKmnk + fKmnq + fKmb + fKmqh + fKmqt + fKmqq;
FRML _I fKb = fKbnf + fKbnn + fKbnb + fKbnm + fKbnt + fKbnk + fKbnq + fKbb + fKbqh + fKbqt + fKbqq;
FRML _I fIm = fKm - (1 - %dm)*fKm(-1);
FRML _I fIb = fKb - (1 - %db)*fKb(-1);
FRML _I fVe = fVenf + fVenn + fVenb + fVenm + fVent + fVenk + fVenq + fVeb + fVeqh + fVeqt + fVeqq;
FRML _I fE = fEnf + fEnn + fEnb + fEnm + fEnt + fEnk + fEnq + fEqh + fEqt + fEqq;
FRML _I E = pxnf*fEnf + pxnn*fEnn + pxnb*fEnb + pxnm*fEnm + pxnt*fEnt + pxnk*fEnk + pxnq*fEnq + pxqh*fEqh +
        pxqt*fEqt + pxqq*fEqq;
FRML _I fM = fVe + fMz1 + fMz2 + fMz5 + fMz6m + fMz6q + fMz7q + fMz8;
FRML _I M = pm3*fVe + pm1*fMz1 + pm2*fMz2 + pm5*fMz5 + pm6m*fMz6m + pm6q*fMz6q + pm7q*fMz7q + pm8*fMz8;
FRML _I Cp = pncp*(1 + tg)*fCp;
FRML _I Co = pco*fCo + lna*HQo;
FRML _I I = pim*fIm + pib*fIb;
FRML _I Ytr = Cp + Co + I;
FRML _I Y = Ytr + E - M;
FRML _I fYtr = (1 + ktg)*fCp + fCo + klna*dthq*HQo + fIm + fIb;
FRML _I fY = fYtr + fE - fM;
FRML _I pytr = Ytr/fYtr;
FRML _I Yf = Yfnf + Yfnn + Yfnb + Yfnm + Yfnt + Yfnk + Yfnq + Yfb + Yfqh + Yfqt + Yfqq + lna*HQo;
FRML _I Siq = Siqnf + Siqnn + Siqnb + Siqnm + Siqnt + Siqnk + Siqnq + Siqb + Siqqh + Siqqt + Siqqq;
FRML _I Yw = lna*HQ;
FRML _I Yr = Yf - Yw - Siq;

// ### labour market ###
FRML _I HQ = HQnf + HQnn + HQnb + HQnm + HQnt + HQnk + HQnq + HQb + HQqh + HQqt + HQqq + HQo;
FRML _I Q = 1000*HQ/Ha;
FRML _I UL = Ua - Q;
FRML _I bul = UL/Ua;
// Unemployment below its structural rate, bulw, pushes wages up until it is back there.
FRML _SJRD dlog(lna) = 0.25*rpcpe + 0.75*rpee + dlog(dthq) - 0.25*dif(bul) - 0.55*(bul(-1) - bulw);

// ### direct taxes ###
// Taxable income and the final tax: [published], without the constant and the minor incomes.
FRML _I Ty = kty*lna(-1)*(UL + Upn);
FRML _I YA = Yw + Ty;
FRML _I YRR1 = 0.2*Yr;
FRML _I TIPP2 = 0.3*Tip;
FRML _S YSR = YSR(-1) + 0.878*0.5*(YRR1 - YRR1(-2));
FRML _S YSTI = YSTI(-1) + 0.736*(0.7*TIPP2 - 0.4*TIPP2(-1) - 0.3*TIPP2(-2));
FRML _SJD YS = YS(-1) + 0.921*dif(YA) + dif(YSR) + dif(YSTI);
FRML _I USY = Ua + Upn;
FRML _I PCRS2 = lna(-2)/klna;
FRML _I KBYS2 = (YS*USYE*PCRS2E - YSE*USY*PCRS2)/(YSE*USY*PCRS2);
FRML _I TSSY0 = (1 - BYS10)*(TSP + TSK + TSU2*TSU);
FRML _I TSSY1 = 100*(-BYS11*(TSP + TSK + TSU2*TSU));
FRML _GJ_ SSY2 = (TSSY0 + TSSY1*KBYS2)*YS;
FRML _I TSST0 = (BYSP10*TST1 + BYSP20*(TST1 + TST2))*TSU;
FRML _I TSST1 = 100*(BYSP11*TST1 + BYSP21*(TST1 + TST2))*TSU;
FRML _GJ_ SSYT = (TSST0 + TSST1*KBYS2)*YA;
// Ours: company tax, and a tax that leans against public debt. kfin = 0 switches that rule off.
FRML _I SDS = TSDS*Yr(-1);
FRML _I Sdp = (tsdp + kfin*(bWo(-1) - bWow))*Y;
FRML _I SD = SSY2 + SSYT + SDS + Sdp;

// ### sector accounts ###
// Net lending (Tf) and net assets or debt (W) of the public (o), private (p) and whole (en) economy.
FRML _I Sig = tg*pncp*fCp;
FRML _I Tio = iwbl(-1)*Wo(-1);
FRML _I Tien = iwbl(-1)*Wen(-1);
FRML _I Tip = Tio + Tien;
FRML _I Tfo = SD + Sig + Siq - Co - Ty - Tio;
FRML _I Wo = Wo(-1) - Tfo;
FRML _I bWo = Wo/Y;
FRML _I Enl = E - M + Tien;
FRML _I Wen = Wen(-1) + Enl;
FRML _I enly = Enl/Y;
FRML _I Yd = Yw + Yr + Ty + Tip - SD;
FRML _I Tfp = Yd - Cp - I;
FRML _I Wq = Wq(-1) + Tfp;

// ### consumption ###
FRML _I fYd = (Yd - %dm*pim*fKm(-1) - %db*pib*fKb(-1))/pcp;
FRML _I fWcp = (Wq + pim*fKm + pib*fKb)/pcp;
FRML _D log(fCpw) = log(kfCp) + 0.75*log(fYde) + 0.25*log(fWcp(-1));
FRML _SJRD dlog(fCp) = 0.4*dlog(fCpw) + 0.6*rfX - 0.35*log(fCp(-1)/fCpw(-1));

// ### bond market ###
// Supply is public debt and mortgages. The average rate on all debt follows the bond rate.
FRML _I Wz = Wo + 0.5*pib*fKb;
FRML _I iwbl = 0.7*iwbl(-1) + 0.3*iwbz;
FRML _I Wpbz = Wz - Wfbz;
// Domestic demand: [published] slopes, scaled by t1 and solved for the bond rate.
FRML _SJ_D iwbz = ((Wpbz - 0.522*Wq - kWpbz*Ytr)/(pytr*t1)*0.6 + 2.3*iwbdm)/24.4;
// Foreign demand: [published].
FRML _I sp = iwbz - iwbdm;
FRML _I rw = lna/lnat;
FRML _I Wfbz = fWfbz*pytr;
FRML _SJD dif(fWfbz) = t1*(-0.40932 + 21.1931*sp + 7.0644*sp(-1) - 6.0235*dlog(rw) - 9.6375*dlog(rw(-1)) -
        3.6141*dlog(rw(-2)) + 4.3934*(enly + enly(-1)));
