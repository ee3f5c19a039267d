// Mark-up prices. From Statistics Denmark's model group, Estimating the sector price relations for the
// October 1984 version.
//
// C is unit wage cost, Vl, plus last year's material cost, cm. For nn and nb the price is net of materials,
// and for qt net of subsidies. The lag weights on hours per unit are our choice among the paper's. The
// constants break price homogeneity, so this block has no balanced growth under inflation.

// ### ne ###
FRML _I Vlne = 0.001*kvne*(lna*(0.8*Qnea*hgn/fXne + 0.2*lag(Qnea*hgn/fXne, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnef*ha*(1 - bqnef/2)/fXne + 0.2*lag(Qnef*ha*(1 - bqnef/2)/fXne, 1)));
FRML _I Cne = Vlne + cmne(-1);
FRML _SJ_ pxne = 0.1028 + 1.2667*Cne + 0.1551*(pxne(-1) - 0.1028 - 1.2667*Cne(-1));

// ### nf ###
FRML _I Vlnf = 0.001*kvnf*(lna*(0.8*Qnfa*hgn/fXnf + 0.2*lag(Qnfa*hgn/fXnf, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnff*ha*(1 - bqnff/2)/fXnf + 0.2*lag(Qnff*ha*(1 - bqnff/2)/fXnf, 1)));
FRML _I Cnf = Vlnf + cmnf(-1);
FRML _SJ_ pxnf = -0.0123 + 1.0907*Cnf + 0.0262*d73 + 0.2368*(pxnf(-1) + 0.0123 - 1.0907*Cnf(-1) -
        0.0262*d73(-1));

// ### nn ###
FRML _I Vlnn = 0.001*kvnn*(lna*(0.8*Qnna*hgn/fXnn + 0.2*lag(Qnna*hgn/fXnn, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnnf*ha*(1 - bqnnf/2)/fXnn + 0.2*lag(Qnnf*ha*(1 - bqnnf/2)/fXnn, 1)));
FRML _I Cnn = Vlnn;
FRML _SJ_ pxnn = 0.0336 + 1.1097*Cnn + 0.2301*(pxnn(-1) - 0.0336 - 1.1097*Cnn(-1));

// ### nm ###
FRML _I Vlnm = 0.001*kvnm*(lna*(0.8*Qnma*hgn/fXnm + 0.2*lag(Qnma*hgn/fXnm, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnmf*ha*(1 - bqnmf/2)/fXnm + 0.2*lag(Qnmf*ha*(1 - bqnmf/2)/fXnm, 1)));
FRML _I Cnm = Vlnm + cmnm(-1);
FRML _SJ_ pxnm = -0.0024 + 1.1087*Cnm + 0.5767*(pxnm(-1) + 0.0024 - 1.1087*Cnm(-1));

// ### nt ###
FRML _I Vlnt = 0.001*kvnt*(lna*(0.8*Qnta*hgn/fXnt + 0.2*lag(Qnta*hgn/fXnt, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qntf*ha*(1 - bqntf/2)/fXnt + 0.2*lag(Qntf*ha*(1 - bqntf/2)/fXnt, 1)));
FRML _I Cnt = Vlnt + cmnt(-1);
FRML _SJ_ pxnt = 0.0296 + 0.9439*Cnt + 0.6521*(pxnt(-1) - 0.0296 - 0.9439*Cnt(-1));

// ### nk ###
FRML _I Vlnk = 0.001*kvnk*(lna*(0.8*Qnka*hgn/fXnk + 0.2*lag(Qnka*hgn/fXnk, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnkf*ha*(1 - bqnkf/2)/fXnk + 0.2*lag(Qnkf*ha*(1 - bqnkf/2)/fXnk, 1)));
FRML _I Cnk = Vlnk + cmnk(-1);
FRML _SJ_ pxnk = 0.0005 + 1.1402*Cnk + 0.4071*(pxnk(-1) - 0.0005 - 1.1402*Cnk(-1));

// ### nq ###
FRML _I Vlnq = 0.001*kvnq*(lna*(0.8*Qnqa*hgn/fXnq + 0.2*lag(Qnqa*hgn/fXnq, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnqf*ha*(1 - bqnqf/2)/fXnq + 0.2*lag(Qnqf*ha*(1 - bqnqf/2)/fXnq, 1)));
FRML _I Cnq = Vlnq + cmnq(-1);
FRML _SJ_ pxnq = -0.0375 + 1.1566*Cnq + 0.5725*(pxnq(-1) + 0.0375 - 1.1566*Cnq(-1));

// ### qh ###
FRML _I Vlqh = 0.001*kvqh*(lna*(0.8*Qqha*hgn/fXqh + 0.2*lag(Qqha*hgn/fXqh, 1)));
FRML _I Cqh = Vlqh + cmqh(-1);
FRML _SJ_ pxqh = 0.0371 + 1.4516*Cqh + 0.1499*(pxqh(-1) - 0.0371 - 1.4516*Cqh(-1));

// ### qt ###
FRML _I Vlqt = 0.001*kvqt*(lna*(0.8*Qqta*hgn/fXqt + 0.2*lag(Qqta*hgn/fXqt, 1)));
FRML _I Cqt = Vlqt + cmqt(-1);
FRML _SJ_ pxqt = 0.0669 + 1.2275*Cqt + 0.7229*(pxqt(-1) - 0.0669 - 1.2275*Cqt(-1));

// ### qq ###
FRML _I Vlqq = 0.001*kvqq*(lna*(0.8*Qqqa*hgn/fXqq + 0.2*lag(Qqqa*hgn/fXqq, 1)));
FRML _I Cqq = Vlqq + cmqq(-1);
FRML _SJ_ pxqq = -0.0086 + 1.4297*Cqq + 0.5563*(pxqq(-1) + 0.0086 - 1.4297*Cqq(-1));

// ### nb ###
FRML _I Vlnb = 0.001*kvnb*(lna*(0.8*Qnba*hgn/fXnb + 0.2*lag(Qnba*hgn/fXnb, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qnbf*ha*(1 - bqnbf/2)/fXnb + 0.2*lag(Qnbf*ha*(1 - bqnbf/2)/fXnb, 1)));
FRML _I Cnb = Vlnb;
FRML _SJD dif(pxnb) = 1.7663*dif(Cnb);

// ### b ###
FRML _I Vlb = 0.001*kvb*(lna*(0.8*Qba*hgn/fXb + 0.2*lag(Qba*hgn/fXb, 1)) + lnf/(ha*(1 -
        bqnf/2))*(0.8*Qbf*ha*(1 - bqbf/2)/fXb + 0.2*lag(Qbf*ha*(1 - bqbf/2)/fXb, 1)));
FRML _I Cb = Vlb + cmb(-1);
FRML _SJD dif(pxb) = 1.0408*dif(Cb);

// ### qf ###
FRML _I Vlqf = 0.001*kvqf*(lna*(0.8*Qqfa*hgn/fXqf + 0.2*lag(Qqfa*hgn/fXqf, 1)));
FRML _I Cqf = Vlqf + cmqf(-1);
FRML _SJD dif(pxqf) = 1.0601*dif(Cqf);
