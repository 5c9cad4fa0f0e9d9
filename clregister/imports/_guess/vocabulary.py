"""How offices word their headings and values in English, French, Spanish and Portuguese.

Phrases are parted by commas. Case, accents, plurals, small words and the order of words do not matter. A phrase that
starts with `=` is too common to count inside a longer heading.
"""

_REFERENCE = """reference, ref, loan number, loan no, loan id, loan code, loan key, guarantee number, guarantee no,
    guarantee id, guarantee code, contract number, contract no, contract id, contract name, contract code, agreement no,
    agreement number, instrument id, credit number, case number, case no, claim number, claim no, policy number,
    =contract, =code, =id, =no, =number, =identifier, =loan, =guarantee,
    numéro de prêt, no prêt, numéro de garantie, no garantie, numéro de contrat, no contrat, no convention, code prêt,
    numéro de convention, numéro de dossier, no dossier, =numéro, =contrat, =identifiant, =prêt,
    referencia, número de préstamo, no préstamo, número de contrato, no contrato, número de garantía, no garantía,
    código del préstamo, número de operación, número de crédito, no aval, número de aval, no expediente, =código,
    =contrato, =préstamo, nome do contrato, código do contrato, número do empréstimo, no empréstimo,
    número da operação"""
_BENEFICIARY = """beneficiary, borrower, debtor, obligor, entity, guaranteed entity, company, enterprise, state owned
    enterprise, soe, parastatal, public corporation, borrowing agency, recipient, claimant, plaintiff, concessionaire,
    =institution, =organisation, =organization, =agency, =counterparty, =issuer, =name,
    bénéficiaire, emprunteur, débiteur, entité, entreprise, société, demandeur, requérant, =organisme, =structure, =nom,
    beneficiario, prestatario, deudor, entidad, empresa, avalado, demandante, =organismo, =institución, =nombre,
    mutuário, devedor, tomador, entidade, =ente, =instituição, =autor, =nome"""
_CURRENCY = "currency, ccy, curr, cur, denomination, devise, monnaie, moneda, divisa, moeda"
_REMARKS = """remarks, comments, =notes, =observations, remarques, commentaires, observaciones, comentarios, =notas,
    observações, =obs"""
_RATING = """rating, credit rating, risk rating, grade, risk grade, s&p, fitch, moody's, notation, note de crédit,
    cote de crédit, calificación, calificación crediticia, calificación de riesgo, classificação de risco,
    nota de crédito, nota de risco"""
_DATE = "=date, =day, =fecha, =data, =jour, =día"
_AS_AT = """as at, as of, as at date, reporting date, report date, reference date, position date, end of period,
    period end, cut off date, date d'arrêté, date de situation, date de référence, fin de période, fecha de corte,
    fecha de referencia, data de referência, data base, data da posição"""
_DUE = "due date, date d'échéance, =échéance, fecha de vencimiento, =vencimiento, data de vencimento, =vencimento"
_PAID = """payment date, date paid, paid on, value date, settlement date, transaction date, date de paiement, date de
    règlement, date de valeur, date d'opération, fecha de pago, fecha valor, fecha de operación, data de pagamento,
    date de régularisation, fecha de regularización, data de regularização, data de liquidação"""
_PRINCIPAL_PART = "principal, capital, amortisation, amortization, amortissement, amortización, amortização"
_INTEREST_PART = "interest, intérêts, intereses, juros"

_LIABILITIES = {
    "reference": _REFERENCE,
    "title": """title, purpose, project, project name, loan name, loan title, =description, =programme, =subject,
        =details, =particulars, objet, intitulé, libellé, projet, titre, objeto, proyecto, destino, propósito,
        finalidad, título, =descripción, =concepto, projeto, finalidade, =descrição, =programa""",
    "kind": """=kind, =type, liability type, guarantee type, instrument type, =instrument, =nature, type de garantie,
        type de passif, =tipo, tipo de garantía, tipo de pasivo, tipo de passivo""",
    "currency": _CURRENCY,
    "guaranteed_percent": """percent guaranteed, share guaranteed, government share, coverage, cover percent,
        guarantee percent, quotité, quotité garantie, part garantie, percent garanti, taux de couverture,
        taux de garantie, porcentaje garantizado, percent garantizado, porcentaje avalado, percent avalado, cobertura,
        percentual garantido, percent garantido""",
    "start_date": """start date, date signed, signed, signing date, signature date, agreement date, contract date,
        issue date, date issued, guarantee date, date granted, inception date, commencement date, date de signature,
        date d'octroi, date d'émission, date de début, date de convention, =signature, fecha de firma, fecha de
        suscripción, fecha de contrato, fecha de contratación, fecha de emisión, fecha de inicio, fecha de otorgamiento,
        =firma, data de assinatura, data de contratação, data do contrato, data de início, =assinatura""",
    "guarantor": "guarantor, garant, garante, avalista, fiador, garantidor",
    "beneficiary": _BENEFICIARY,
    "creditor": """creditor, lender, lending institution, financier, funding agency, =donor, =bank, =source of funds,
        créancier, prêteur, bailleur, bailleur de fonds, =banque, acreedor, prestamista, entidad acreedora, entidad
        financiera, organismo financiador, =banco, credor, financiador, instituição financeira, agente financeiro""",
    "ministry": """ministry, line ministry, parent ministry, =department, ministère, tutelle, ministère de tutelle,
        ministerio, órgão supervisor""",
    "portfolio": "=portfolio, =portefeuille, =cartera, =carteira",
    "principal": """principal amount, original amount, loan amount, amount guaranteed, guarantee amount, contract
        amount, contracted amount, committed amount, commitment, approved amount, financed amount, amount borrowed,
        amount lent, face value, nominal amount, initial amount, =principal, =amount, =value, montant initial,
        montant garanti, montant du prêt, montant de la garantie, montant nominal, montant contracté, montant accordé,
        montant rétrocédé, =montant, monto original, monto contratado, monto garantizado, monto avalado, monto del
        préstamo, monto aprobado, monto inicial, importe original, importe avalado, importe concedido, importe
        garantizado, =monto, =importe, valor contratado, valor original, valor garantido, valor do contrato,
        valor do empréstimo, valor da garantia, valor nominal, =valor, =montante""",
    "outstanding": """balance, outstanding, outstanding balance, principal outstanding, disbursed outstanding, debt
        stock, stock, dod, exposure, amount owed, borrower's obligation, encours, capital restant dû, solde, reste à
        payer, saldo, saldo vigente, saldo pendiente, saldo adeudado, saldo deudor, saldo insoluto, saldo vivo, riesgo
        vivo, deuda vigente, capital pendiente, saldo devedor, saldo em dívida, capital em dívida, estoque""",
    "balance_date": f"balance date, date de l'encours, date du solde, fecha del saldo, data do saldo, {_AS_AT}",
    "overdue_principal": """principal arrears, principal overdue, arriérés en principal, arriérés en capital, capital
        impayé, capital vencido, principal vencido, atrasos de capital, capital en mora, principal em atraso""",
    "overdue_interest": """interest arrears, interest overdue, arriérés d'intérêts, intérêts impayés, intereses
        vencidos, atrasos de intereses, juros em atraso, juros vencidos""",
    "repayment": """repayment type, repayment method, repayment profile, amortisation type, mode de remboursement,
        type d'amortissement, tipo de amortización, sistema de amortización, sistema de amortização""",
    "payments_per_year": """frequency, periodicity, payments a year, payments per year, fréquence, périodicité,
        frecuencia, periodicidad, frequência, periodicidade""",
    "maturity_date": f"""maturity, maturity date, final maturity, final repayment, last repayment, final payment, last
        payment, expiry, expiration date, end date, échéance finale, dernière échéance, maturité, date de fin, date
        d'expiration, dernier remboursement, vencimiento final, último pago, última amortización, vencimento final,
        última parcela, última amortização, {_DUE}""",
    "first_repayment_date": """first repayment, first principal payment, first instalment, repayment start, première
        échéance, premier remboursement, primer pago, primera amortización, primer vencimiento, primeira amortização,
        primeira parcela, primeiro vencimento""",
    "grace_months": "grace months, différé mois, grâce mois, gracia meses, carência meses",
    "interest_percent": """interest rate, interest percent, coupon, =rate, =pricing, taux d'intérêt, =taux, tasa de
        interés, tipo de interés, =tasa, taxa de juros, =taxa""",
    "rate_index": """reference rate, benchmark, base rate, taux de référence, tasa de referencia, taxa de referência""",
    "spread_percent": "=spread, =margin, =marge, =margen, =diferencial, =margem",
    "undrawn": """undrawn, undisbursed, undisbursed balance, undrawn balance, available balance, non décaissé, non
        tiré, reste à décaisser, reste à tirer, solde non décaissé, solde non tiré, por desembolsar, no desembolsado,
        saldo por desembolsar, saldo no desembolsado, saldo a desembolsar, saldo a liberar""",
    "disbursement_end_date": """disbursement deadline, end of availability, availability end, last drawing date,
        date limite de décaissement, date limite de tirage, fecha límite de desembolso, data limite de desembolso""",
    "collateral_value": "collateral value, valeur des sûretés, valor del colateral, valor da contragarantia",
    "fee_percent": """guarantee fee, guarantee fee rate, fee rate, fee percent, commission de garantie, commission
        d'aval, comisión de garantía, comisión de aval, comissão de garantia""",
    "pd_percent": """probability of default, pd, probabilité de défaut, probabilidad de incumplimiento,
        probabilidade de inadimplência""",
    "lgd_percent": "loss given default, lgd, perte en cas de défaut, pérdida dado el incumplimiento",
    "end_date": "end date, expiry, date de fin, date d'expiration, fecha de vencimiento, data de vencimento",
    "claimed_amount": """amount claimed, claim amount, =claim, montant réclamé, montant de la demande, monto
        reclamado, monto demandado, cuantía, pretensión, valor da causa, valor reclamado""",
    "expected_date": "expected payment date, expected date, date prévue, fecha prevista, data prevista",
    "forum": "court, tribunal, forum, juridiction, juzgado, vara, foro",
    "likelihood": "likelihood, likelihood of loss, =probability, =probabilité, =probabilidad, =probabilidade",
    "sector": """sector, industry, borrower type, borrower category, entity type, secteur, secteur d'activité, type
        d'emprunteur, tipo de deudor, tipo de prestatario, tipo de entidad, setor, tipo de mutuário""",
    "rating": _RATING,
    "rating_date": "rating date, date de notation, fecha de calificación, data do rating",
    "remarks": _REMARKS,
    "approval_reference": """approval reference, approval no, approval number, cabinet decision, cabinet approval,
        cabinet minute, cabinet memo, decision no, decision number, resolution no, parliamentary approval, =approval,
        =decision, =resolution, =decree, decree no, no décision, numéro de décision, décision du conseil, décret,
        arrêté no, =arrêté, =délibération, resolución, decreto, no acuerdo, =autorización, resolução, despacho,
        =portaria, =autorização""",
    "legal_authority": """legal authority, legal basis, enabling act, enabling law, =legislation, =statute, =act, =law,
        base légale, base juridique, fondement juridique, =loi, base legal, fundamento legal, norma legal, marco legal,
        =ley, amparo legal, =lei""",
    "review_date": "review date, next review, date de revue, date de révision, fecha de revisión, data de revisão",
}
_EVENTS = {
    "reference": _REFERENCE,
    "beneficiary": _BENEFICIARY,
    "currency": _CURRENCY,
    "type": """=type, =event, event type, transaction type, =transaction, =operation, =nature, =movement, =status,
        =événement, type d'opération, nature de l'opération, =mouvement, =tipo, =evento, tipo de operación,
        tipo de movimiento, =operación, =concepto, tipo de operação, tipo de evento, =operação, =situação""",
    "date": f"""{_DATE}, {_PAID}, event date, call date, date d'appel, fecha de ejecución, data da honra""",
    "due_date": _DUE,
    "amount": """amount, total, amount paid, total paid, amount called, =paid, =payment, =value, =sum, montant, montant
        payé, montant appelé, monto, importe, monto pagado, total pagado, valor, valor pago, total pago, montante,
        valor honrado, total honra""",
    "principal": _PRINCIPAL_PART,
    "interest": f"{_INTEREST_PART}, interest and charges, intereses y comisiones, juros e encargos",
    "late_interest": """late interest, penalty interest, default interest, penalty, penalties, intérêts de retard,
        intérêts moratoires, pénalités, intereses de mora, intereses moratorios, mora, juros de mora""",
    "note": f"{_REMARKS}, =description, =details, =libellé, =descripción, =descrição",
}
# By kind of import, each field's headings.
HEADINGS: dict[str, dict[str, str]] = {
    "liabilities": _LIABILITIES,
    "events": _EVENTS,
    "schedules": {"date": f"{_DUE}, {_PAID}", "principal": _PRINCIPAL_PART, "interest": _INTEREST_PART},
    "exchange_rates": {
        "rate": """exchange rate, mid rate, middle rate, mean rate, closing rate, taux de change, =taux, =cours,
            cours moyen, tipo de cambio, tasa de cambio, =tasa, =cotización, taxa de câmbio, =taxa, =cotação""",
        "base": "base currency, devise de base, monnaie de référence, moneda base, moeda base",
    },
}
_YIELD = "=rate, =yield, =taux, =rendement, =tasa, =rendimiento, =taxa, =rendimento"
# For a field of this name in any other kind of import.
COMMON_HEADINGS = {
    "reference": _REFERENCE,
    "beneficiary": _BENEFICIARY,
    "currency": _CURRENCY,
    "loss_currency": _CURRENCY,
    "date": f"{_DATE}, {_AS_AT}, date de début, fecha de inicio, data de início",
    "grade": _RATING,
    "rating": _RATING,
    "note": _REMARKS,
    "agency": "rating agency, agence, agence de notation, agencia, calificadora",
    "outlook": "perspective, perspectiva",
    "year": "=année, =año, =ano",
    "year_end": "year end, date de clôture, fin d'exercice, fecha de cierre, data de encerramento",
    "spot_percent": f"spot rate, zero rate, taux zéro coupon, {_YIELD}",
    "rate_percent": _YIELD,
    "index": "=indice, =indexador, =benchmark",
    "maturity_years": "=maturité, =durée, =plazo, =prazo",
    "spread_bp": "=écart, =marge, =diferencial",
    "series": "=série, =indicateur, =indicador",
    "value": "=valeur, =valor",
    "peril": "aléa, péril, type de catastrophe, amenaza, tipo de desastre, =desastre, =catastrophe",
    "event": "=événement, =evento",
    "loss": "=pertes, =dommages, =dégâts, =coût, =pérdidas, =daños, =costo, =perdas, =danos, =prejuízos, =custo",
}
OWN_DATE = {"effective_date": f"{_DATE}, {_AS_AT}, date de notation, fecha de calificación, data do rating"}

SMALL_WORDS = "of the a an and in on at as for to per s de du des d la le les l en au et el del los las y al do da dos \
    das e em o por fx zum на"
GUARANTEED = "guaranteed guarantee garanti garantie garantizado avalado garantido garantía"
BALANCE_WORDS = "balance outstanding encours solde saldo restschuld bakiye остаток الرصيد 余额"
# A register's main headings in German, Indonesian, Turkish, Russian, Arabic and Chinese. Each counts only as a whole.
IN_OTHER_LANGUAGES = {
    "reference": """vertragsnummer, aktenzeichen, nomor, nomor perjanjian, kod, sözleşme no, номер, номер договора,
        номер гарантии, الرقم, رقم القرض, رقم الضمان, 编号, 合同编号""",
    "beneficiary": """schuldner, kreditnehmer, darlehensnehmer, terjamin, peminjam, debitur, borçlu, kuruluş, принципал,
        заемщик, должник, المستفيد, المقترض, 被担保人, 借款人, 债务人""",
    "creditor": """gläubiger, kreditgeber, darlehensgeber, kreditur, pemberi pinjaman, alacaklı, kreditör, кредитор,
        المقرض, الدائن, 债权人, 贷款人""",
    "currency": "währung, mata uang, döviz, döviz cinsi, para birimi, валюта, العملة, 币种",
    "principal": """betrag, darlehensbetrag, kreditbetrag, nilai pinjaman, nilai penjaminan, tutar, kredi tutarı, сумма,
        сумма кредита, сумма гарантии, المبلغ, مبلغ القرض, 担保金额, 贷款金额, 合同金额""",
    "outstanding": """restschuld, restbetrag, baki debet, bakiye, borç stoku, остаток, остаток долга, остаток
        задолженности, الرصيد, الرصيد القائم, 余额, 担保余额, 期末余额""",
    "start_date": """beginn, vertragsdatum, tanggal perjanjian, imza tarihi, дата договора, дата выдачи, تاريخ التوقيع,
        起始日, 签订日期""",
    "maturity_date": """fälligkeit, endfälligkeit, laufzeitende, jatuh tempo, tanggal jatuh tempo, vade, vade tarihi,
        срок погашения, дата погашения, الاستحقاق, تاريخ الاستحقاق, 到期日""",
    "interest_percent": "zinssatz, suku bunga, faiz oranı, ставка, процентная ставка, سعر الفائدة, 利率",
    "remarks": "bemerkungen, keterangan, açıklama, примечание, ملاحظات, 备注",
}
# Words that add nothing to a heading.
NEUTRAL = """name date amount total value original orig org current closing end loan guarantee guaranteed contract debt
    government annual year pa percent number no full nom montant valeur origine actuel prêt garantie garanti contrat
    dette annuel nombre fecha monto importe origen actual préstamo garantía garantizado contrato deuda anual nome data
    valor origem atual empréstimo garantido dívida número clôture cierre akhir"""
# Words that make a heading another thing, unless they are part of the phrase: by the type of the field.
OTHERWISE = {
    "money": """repaid paid cancelled canceled disbursed drawn written refinanced restructured interest fee fees charges
        arrears overdue due previous prior opening beginning average change movement equivalent equiv converted local
        percent rate called recovered provision expected limit ceiling share not non remboursé payé annulé décaissé tiré
        intérêts commission arriérés impayé précédent début moyen variation contre contrevaleur taux plafond pagado
        amortizado cancelado desembolsado intereses comisión atrasos vencido mora anterior inicial promedio variación
        equivalente nacional tasa límite pago juros encargos atraso médio variação taxa national nationale locale
        domestic reporting lcy brought start initial signing ouverture apertura abertura awal projected projection
        forecast budget prévisionnel prévision projeté proyectado proyección previsto projetado projeção""",
    "text": """type category class classification group code id no number country address contact status sector region
        catégorie groupe pays adresse statut secteur tipo categoría clase clasificación grupo código número país
        dirección estado setor classificação agrupador endereço previous précédent anterior outlook agency""",
    "date": "first next last previous premier première prochaine primer primera próximo próxima primeiro primeira",
    "percent": """exchange fx change cambio late penalty default retard mora discount commitment engagement compromiso
        compromisso""",
}

# By field, each of our values and the words for it.
VALUES: dict[str, dict[str, str]] = {
    "type": {
        "call": """call, guarantee call, guarantee called, called, guarantee payment, guarantee honoured, claim paid,
            appel, appel en garantie, garantie appelée, mise en jeu, mise en jeu de la garantie, ejecución, ejecución
            de garantía, ejecución de aval, garantía ejecutada, aval ejecutado, honra, honra de aval, honra de
            garantia, garantia honrada, execução de garantia""",
        "disbursement": "drawdown, drawing, décaissement, tirage, desembolso, giro, liberação",
        "repayment": "principal repayment, remboursement, amortissement, amortización, reembolso, amortização",
        "prepayment": """early repayment, remboursement anticipé, prepago, pago anticipado, amortización anticipada,
            pagamento antecipado, amortização antecipada""",
        "fee": "guarantee fee, commission, commission de garantie, comisión, comisión de garantía, comissão",
        "recovery": "recovered, recouvrement, recuperación, recupero, recuperação, ressarcimento",
        "write_off": "written off, passage en perte, abandon de créance, castigo, condonación, baixa",
        "capital_injection": "capital injection, recapitalisation, capitalización, aporte de capital",
        "debt_assumed": "debt assumption, reprise de dette, asunción de deuda, assunção de dívida",
        "expiry": "expired, expiration, expiración, expiração",
        "cancellation": "cancelled, annulation, anulación, cancelamento",
    },
    "kind": {
        "loan_guarantee": """guarantee, credit guarantee, debt guarantee, sovereign guarantee, garantie, garantie de
            prêt, garantie d'emprunt, aval, garantía, garantía de préstamo, garantia de empréstimo""",
        "on_lending": """on-lending, on-lent, on-lent loan, onlending, onlent, rétrocession, prêt rétrocédé, dette
            rétrocédée, représtamo, préstamo subsidiario, repasse, retrocessão""",
        "legal_claim": """legal claim, lawsuit, litigation, court case, litige, contentieux, litigio, demanda judicial,
            ação judicial, ações judiciais""",
        "indemnity": "indemnities, garantie d'indemnisation, indemnidad, indenização",
    },
    "basis": {"explicit": "explicite, explícito, explícita", "implicit": "implicite, implícito, implícita"},
    "repayment": {
        "bullet": "at maturity, lump sum, in fine, al vencimiento, pago único, parcela única",
        "annuity": "equal payments, annuité, annuités constantes, anualidad, cuota fija, francés, price, anuidade",
        "equal_principal": """straight line, linear, amortising, amortizing, amortissement constant, linéaire, lineal,
            amortización constante, alemán, amortização constante, sac""",
    },
    "payments_per_year": {
        "1": "yearly, annuel, annuelle, anual",
        "2": "half yearly, six monthly, semiannual, twice a year, semestriel, semestrielle, semestral",
        "3": "cuatrimestral, quadrimestral",
        "4": "quarterly, trimestriel, trimestrielle, trimestral",
        "12": "monthly, mensuel, mensuelle, mensual, mensal",
    },
    "likelihood": {
        "low": "remote, faible, baja, remota, baixa",
        "medium": "moyenne, media, média",
        "high": "élevée, forte, alta",
    },
    "agency": {"sp": "s&p, standard and poor's, s&p global", "moodys": "moody's", "fitch": "fitch ratings"},
}
NOT_RATED = """not rated, unrated, no rating, nr, n/r, n/a, n.a., none, wr, withdrawn, non noté, non notée, sans
    notation, sans note, sin calificación, sin calificar, no calificado, no calificada, sem rating, sem classificação,
    sem nota, não classificado, não classificada, não avaliado, n/d, s/c"""
