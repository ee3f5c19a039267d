// Sector prices for eleven industries. From Statistics Denmark's model group, Sector price relations for
// ADAM (December 1999).
//
// A price follows material cost (cv) and wage cost (cl) per unit within two years, and is drawn towards a
// mark-up on long-run unit cost (pw..w). There is no trend correction.

// ### food ###
FRML _I pwnfw = (uimnf*fKmnfw + uibnf*fKbnfw + lnf*HQnfw + pvenf*fVenf + pvmnf*fVmnf + Siqnf - Siqnfl)/fXnf;
FRML _D log(pxnfw) = 0.02856 + log(pwnfw) + log(kpxnfw);
FRML _I cvnf = (pvenf*fVenf + pvmnf*fVmnf)/fXnf;
FRML _I clnf = lnf*HQnfn/fXnf;
FRML _SJRD dlog(pxnf) = (1*dlog(cvnf))*cvnf(-1)/pxnf(-1) + (0.666*dlog(clnf) +
        0.334*dlog(clnf(-1)))*clnf(-1)/pxnf(-1) - 0.25*log(pxnf(-1)/pxnfw(-1));

// ### drink and tobacco ###
FRML _I pwnnw = (uimnn*fKmnnw + uibnn*fKbnnw + lnn*HQnnw + pvenn*fVenn + pvmnn*fVmnn + Siqnn - Siqnnl)/fXnn;
FRML _D log(pxnnw) = log(pwnnw) + log(kpxnnw);
FRML _I cvnn = (pvenn*fVenn + pvmnn*fVmnn)/fXnn;
FRML _I clnn = lnn*HQnnn/fXnn;
FRML _SJRD dlog(pxnn) = (0.7486*dlog(cvnn) + 0.2514*dlog(cvnn(-1)))*cvnn(-1)/pxnn(-1) + (0.6679*dlog(clnn) +
        0.3321*dlog(clnn(-1)))*clnn(-1)/pxnn(-1) - 0.25*log(pxnn(-1)/pxnnw(-1));

// ### building supplies ###
FRML _I pwnbw = (uimnb*fKmnbw + uibnb*fKbnbw + lnb*HQnbw + pvenb*fVenb + pvmnb*fVmnb + Siqnb - Siqnbl)/fXnb;
FRML _D log(pxnbw) = log(pwnbw) + log(kpxnbw);
FRML _I cvnb = (pvenb*fVenb + pvmnb*fVmnb)/fXnb;
FRML _I clnb = lnb*HQnbn/fXnb;
FRML _SJRD dlog(pxnb) = (0.9404*dlog(cvnb) + 0.0596*dlog(cvnb(-1)))*cvnb(-1)/pxnb(-1) + (0.6916*dlog(clnb) +
        0.3084*dlog(clnb(-1)))*clnb(-1)/pxnb(-1) - 0.25*log(pxnb(-1)/pxnbw(-1));

// ### metals ###
FRML _I pwnmw = (uimnm*fKmnmw + uibnm*fKbnmw + lnm*HQnmw + pvenm*fVenm + pvmnm*fVmnm + Siqnm - Siqnml)/fXnm;
FRML _D log(pxnmw) = log(pwnmw) + log(kpxnmw);
FRML _I cvnm = (pvenm*fVenm + pvmnm*fVmnm)/fXnm;
FRML _I clnm = lnm*HQnmn/fXnm;
FRML _SJRD dlog(pxnm) = (0.7927*dlog(cvnm) + 0.2073*dlog(cvnm(-1)))*cvnm(-1)/pxnm(-1) + (0.8562*dlog(clnm) +
        0.1438*dlog(clnm(-1)))*clnm(-1)/pxnm(-1) - 0.25*log(pxnm(-1)/pxnmw(-1));

// ### transport equipment ###
FRML _I pwntw = (uimnt*fKmntw + uibnt*fKbntw + lnt*HQntw + pvent*fVent + pvmnt*fVmnt + Siqnt - Siqntl)/fXnt;
FRML _D log(pxntw) = log(pwntw) + log(kpxntw);
FRML _I cvnt = (pvent*fVent + pvmnt*fVmnt)/fXnt;
FRML _I clnt = lnt*HQntn/fXnt;
FRML _SJRD dlog(pxnt) = (0.7298*dlog(cvnt) + 0.2702*dlog(cvnt(-1)))*cvnt(-1)/pxnt(-1) + (0.5272*dlog(clnt) +
        0.4728*dlog(clnt(-1)))*clnt(-1)/pxnt(-1) - 0.25*log(pxnt(-1)/pxntw(-1));

// ### chemicals ###
FRML _I pwnkw = (uimnk*fKmnkw + uibnk*fKbnkw + lnk*HQnkw + pvenk*fVenk + pvmnk*fVmnk + Siqnk - Siqnkl)/fXnk;
FRML _D log(pxnkw) = 0.02276 + log(pwnkw) + log(kpxnkw);
FRML _I cvnk = (pvenk*fVenk + pvmnk*fVmnk)/fXnk;
FRML _I clnk = lnk*HQnkn/fXnk;
FRML _SJRD dlog(pxnk) = (0.9298*dlog(cvnk) + 0.0702*dlog(cvnk(-1)))*cvnk(-1)/pxnk(-1) + (0.6879*dlog(clnk) +
        0.3121*dlog(clnk(-1)))*clnk(-1)/pxnk(-1) - 0.25*log(pxnk(-1)/pxnkw(-1));

// ### other manufacturing ###
FRML _I pwnqw = (uimnq*fKmnqw + uibnq*fKbnqw + lnq*HQnqw + pvenq*fVenq + pvmnq*fVmnq + Siqnq - Siqnql)/fXnq;
FRML _D log(pxnqw) = log(pwnqw) + log(kpxnqw);
FRML _I cvnq = (pvenq*fVenq + pvmnq*fVmnq)/fXnq;
FRML _I clnq = lnq*HQnqn/fXnq;
FRML _SJRD dlog(pxnq) = (0.8373*dlog(cvnq) + 0.1627*dlog(cvnq(-1)))*cvnq(-1)/pxnq(-1) + (0.7055*dlog(clnq) +
        0.2945*dlog(clnq(-1)))*clnq(-1)/pxnq(-1) - 0.25*log(pxnq(-1)/pxnqw(-1));

// ### construction ###
FRML _I pwbw = (uimb*fKmbw + uibb*fKbbw + lb*HQbw + pveb*fVeb + pvmb*fVmb + Siqb - Siqbl)/fXb;
FRML _D log(pxbw) = log(pwbw) + log(kpxbw);
FRML _I cvb = (pveb*fVeb + pvmb*fVmb)/fXb;
FRML _I clb = lb*HQbn/fXb;
FRML _SJRD dlog(pxb) = (1.1355*dlog(cvb))*cvb(-1)/pxb(-1) + (0.9987*dlog(clb) +
        0.0956*dlog(clb(-1)))*clb(-1)/pxb(-1) - 0.25*log(pxb(-1)/pxbw(-1));

// ### trade ###
FRML _I pwqhw = (uimqh*fKmqhw + uibqh*fKbqhw + lqh*HQqhw + pveqh*fVeqh + pvmqh*fVmqh + Siqqh - Siqqhl)/fXqh;
FRML _D log(pxqhw) = 0.1355 + log(pwqhw) + log(kpxqhw);
FRML _I cvqh = (pveqh*fVeqh + pvmqh*fVmqh)/fXqh;
FRML _I clqh = lqh*HQqhn/fXqh;
FRML _SJRD dlog(pxqh) = (1*dlog(cvqh))*cvqh(-1)/pxqh(-1) + (0.969*dlog(clqh) +
        0.031*dlog(clqh(-1)))*clqh(-1)/pxqh(-1) - 0.25*log(pxqh(-1)/pxqhw(-1));

// ### other transport ###
FRML _I pwqtw = (uimqt*fKmqtw + uibqt*fKbqtw + lqt*HQqtw + pveqt*fVeqt + pvmqt*fVmqt + Siqqt - Siqqtl)/fXqt;
FRML _D log(pxqtw) = log(pwqtw) + log(kpxqtw);
FRML _I cvqt = (pveqt*fVeqt + pvmqt*fVmqt)/fXqt;
FRML _I clqt = lqt*HQqtn/fXqt;
FRML _SJRD dlog(pxqt) = (0.868*dlog(cvqt) + 0.132*dlog(cvqt(-1)))*cvqt(-1)/pxqt(-1) + (0.6938*dlog(clqt) +
        0.3063*dlog(clqt(-1)))*clqt(-1)/pxqt(-1) - 0.1011*log(pxqt(-1)/pxqtw(-1));

// ### other services ###
FRML _I pwqqw = (uimqq*fKmqqw + uibqq*fKbqqw + lqq*HQqqw + pveqq*fVeqq + pvmqq*fVmqq + Siqqq - Siqqql)/fXqq;
FRML _D log(pxqqw) = 0.0573 + log(pwqqw) + log(kpxqqw);
FRML _I cvqq = (pveqq*fVeqq + pvmqq*fVmqq)/fXqq;
FRML _I clqq = lqq*HQqqn/fXqq;
FRML _SJRD dlog(pxqq) = (1*dlog(cvqq))*cvqq(-1)/pxqq(-1) + (0.7092*dlog(clqq) +
        0.2909*dlog(clqq(-1)))*clqq(-1)/pxqq(-1) - 0.25*log(pxqq(-1)/pxqqw(-1));
