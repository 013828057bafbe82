package imports

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// The words by which a file says whether someone is still there. Case, accents, spacing and fillers don't count.

// vocabulary is a set of words, or of the gists of phrases.
type vocabulary map[string]bool

// phrases makes a vocabulary of lists that have commas between their phrases.
func phrases(lists ...string) vocabulary {
	v := vocabulary{}
	for phrase := range strings.SplitSeq(strings.Join(lists, ","), ",") {
		v[gist(wordsOf(phrase), fillers)] = true
	}
	return v
}

func singleWords(list string) vocabulary {
	v := vocabulary{}
	for _, word := range wordsOf(list) {
		v[word] = true
	}
	return v
}

func (v vocabulary) hasAny(words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return v[word] })
}

// wordsOf returns the runs of letters in a text, in lower case and without accents. It splits camelCase too.
func wordsOf(text string) []string {
	var b strings.Builder
	var last rune
	for _, r := range norm.NFKD.String(text) {
		if unicode.Is(unicode.Mn, r) {
			continue
		}
		if !unicode.IsLetter(r) || unicode.IsUpper(r) && unicode.IsLower(last) {
			b.WriteByte(' ')
		}
		if last = r; unicode.IsLetter(r) {
			b.WriteRune(unicode.ToLower(r))
		}
	}
	return strings.Fields(b.String())
}

// gist joins words, without those of some vocabularies.
func gist(words []string, without ...vocabulary) string {
	var b strings.Builder
	for _, word := range words {
		if !slices.ContainsFunc(without, func(v vocabulary) bool { return v[word] }) {
			b.WriteString(word)
		}
	}
	return b.String()
}

const (
	hereList = `active, activated, enabled, current, employed, aktiv, aktiviert, actif, activo, activa, habilitado, ativo, ativa, attivo, attiva,
		actief, aktywny, aktivní, aktiivinen, активен, активный, 有効, 在籍, 在職, アクティブ, 启用, 在职, 啟用, 활성, 재직`
	// certainList means that someone has left, wherever it stands.
	certainList = `terminated, deceased, deprovisioned, offboarded, leaver, leavers, resigned, deactivated, departed,
		ausgeschieden, ausgetreten, verstorben, gekündigt, deaktiviert, désactivé, désactivée, décédé, desactivado, desativado, desligado, cessato`
	goneList = certainList + `, inactive, disabled, blocked, locked, deleted, archived, suspended, left, former, retired, removed, revoked, banned,
		expired, lapsed, dismissed, fired, quit, gone, separated, withdrawn, alumni, not active, no longer active, no longer employed,
		inaktiv, gesperrt, gelöscht, archiviert, ehemalig, ehemalige, inactif, bloqué, supprimé, suspendu, parti, partie, sorti, radié, ancien, anciens,
		inactivo, inactiva, bloqueado, eliminado, suspendido, deshabilitado, baja, inativo, inativa, excluído, suspenso,
		inattivo, disattivato, disabilitato, bloccato, eliminato, sospeso, inactief, geblokkeerd, verwijderd, uitgeschakeld, uit dienst, vertrokken,
		nieaktywny, zablokowany, neaktivní, avslutad, slutat, уволен, заблокирован, неактивен, отключен,
		無効, 退職, 退職済み, 退職者, 退会, 停止, 削除, 削除済み, 离职, 已离职, 離職, 禁用, 已禁用, 停用, 已停用, 비활성, 퇴사, 퇴직`
	leavingList = `leaving, termination, exit, departure, separation, deactivation, deletion, suspension, resignation, retirement, offboarding, cancellation,
		austritt, austrittsdatum, kündigung, sortie, départ, salida, cese, saída, desligamento, demissão, cessazione, uitdienst,
		退職日, 退職年月日, 退会日, 离职日期, 離職日期, 퇴사일, увольнения`
)

var (
	fillers = singleWords(`is has was the still currently user users account accounts employee employees employment member members membership
		staff people company contract okta ad aad azure entra ldap new flag soft konto benutzer mitarbeiter mitglieder compte utilisateur cuenta usuario conta du de del da di la`)
	dateFillers = singleWords(`date time stamp timestamp datetime at on of in since when datum am seit fecha data le дата`)

	hereWords    = phrases(hereList)
	goneWords    = phrases(goneList)
	certainWords = phrases(certainList)
	leavingWords = phrases(leavingList)

	// hereHeaders are the headers of a column in which no means that someone has left.
	hereHeaders = phrases(hereList, "sign in allowed, sign in enabled, login enabled, can log in, can sign in")
	// goneHeaders are the headers of a column in which yes, or a date that has come, means that someone has left.
	goneHeaders = phrases(goneList, leavingList, `ex, block credential, block sign, sign blocked, login blocked, login disabled, locked out, leave date, leave date time, end, ended, cancelled, canceled,
		last day, last working day, last day work, term date, enddatum, vertragsende, einddatum, slutdatum, fin, fin contrat, data fine`)
	// statusHeaders are the headers of a column of statuses.
	statusHeaders = phrases(`status, current status, lifecycle status, worker status, hr status, sign in status, login status, user account control,
		kontostatus, benutzerstatus, statut, situação, situación, статус, ステータス, 状態, 状态, 狀態, 상태`)
	// stateHeaders are such headers too, unless the column holds provinces.
	stateHeaders = phrases("state, état, estado, stato")

	// hereStatuses are the statuses of someone who is there.
	hereStatuses = phrases(hereList, "provisioned, pending user action, recovery, password reset, password expired, allowed, on leave")
	// goneStatuses are the statuses of someone who has left.
	goneStatuses = phrases(goneList, "ex, closed, cancelled, canceled, ended, archive")
	// idleStatuses are those of an account that can't be used, though its owner may be there. Such a row changes nothing.
	idleStatuses = phrases("staged, locked out")

	// limitWords are in the header of a date up to which something lasts.
	limitWords = singleWords("end ends ende expiry expires expire expiration until till til thru through bis ablauf fin hasta scadenza")
	doubtWords = singleWords("block lock delete disable deactivate terminate remove suspend cancel cancelled canceled")
	whyWords   = singleWords("reason cause type code category interview grund motif motivo")
	// wayOutWords are the words for leaving that a journey or a building has too.
	wayOutWords = singleWords("departure exit départ sortie salida saída")
	// accessWords say of a yes or no that it is about the account, and not about one of its features.
	accessWords = singleWords("access enabled allowed valid with here works working can may log sign in login logon sso idp directory domain google windows network system portal")
	noteWords   = singleWords("note notes comment comments remark remarks description info bemerkung bemerkungen kommentar commentaire")
	peopleWords = singleWords("member members user users account accounts employee employees staff people colleagues representatives companies mitglieder mitarbeiter membres")
	pastWords   = singleWords("past previous prior old ex cancelled canceled")
	// alsoSurnames are written in capitals in French lists.
	alsoSurnames = singleWords("parti partie sorti radié ancien baja")
	// fillingWords are in a header's brackets to say how its cells are filled in.
	fillingWords = singleWords(`required optional read upload only or if any blank empty for format utc iso yyyy yy mm dd tt jjjj jj aaaa ` +
		strings.Join(slices.Concat(yesWords, noWords), " "))
	// otherSubjects are what a column is about when its status is not the person's.
	otherSubjects = singleWords(`password pwd passwort mfa sv fa otp totp factor license licenses licence licences sync synced dirsync mailbox
		marital invitation newsletter marketing passport visa certificate certification training probation trial token card notifications airport flight hotel`)
)

// sense is how a column says whether someone is there.
type sense int

const (
	saysNothing sense = iota
	// saysHere has yes for those who are.
	saysHere
	// saysGone has yes or a date for those who are not.
	saysGone
	saysStatus
	// saysState has statuses or provinces.
	saysState
)

// headerWords returns the words of a header, and those of any remark in brackets that narrow what it is about.
func headerWords(header string) (words, narrowing []string) {
	header = header[:min(len(header), query.MaxName)]
	if at := strings.IndexAny(header, "(["); at > 0 {
		header, narrowing = header[:at], slices.DeleteFunc(wordsOf(header[at:]), func(word string) bool {
			return fillingWords[word] || fillers[word] || dateFillers[word] || hereWords[word] || goneWords[word] || slices.Contains(companies.Statuses, model.Status(word))
		})
	}
	return wordsOf(header), narrowing
}

// isNarrowed tells "Status (MFA)" from "Status (required)".
func isNarrowed(header string) bool {
	_, narrowing := headerWords(header)
	return len(narrowing) > 0
}

func isAboutSomethingElse(header string) bool {
	words, narrowing := headerWords(header)
	return otherSubjects.hasAny(words) || len(narrowing) > 0 && gist(narrowing, otherSubjects) == ""
}

func senseOf(words []string) sense {
	switch key := gist(words, fillers); {
	case hereHeaders[key]:
		return saysHere
	case statusHeaders[key]:
		return saysStatus
	case stateHeaders[key]:
		return saysState
	case goneHeaders[key] || goneHeaders[gist(words, fillers, dateFillers)]:
		return saysGone
	}
	return saysNothing
}

// presence is what a cell or a row says of someone. Of two, the greater counts.
type presence int

const (
	unsaid presence = iota
	here
	idle
	gone
)

func presenceOfStatus(cell string) presence {
	words := wordsOf(cell)
	switch key := gist(words, fillers); {
	case hereStatuses[key] || slices.Equal(words, []string{"member"}):
		return here
	case idleStatuses[key]:
		return idle
	case goneStatuses[key] || goneStatuses[gist(words, fillers, dateFillers)]:
		return gone
	}
	return unsaid
}

var (
	clauseBreak   = regexp.MustCompile(`[()\[\]/\\,;:=_*!.]|\s[-–—]\s`)
	inBrackets    = regexp.MustCompile(`[(\[][^()\[\]]*[)\]]|\s[-–—]\s.*|^.*\s[-–—]\s`)
	inCapitals    = regexp.MustCompile(`\p{Lu}{4,}`)
	leftInPassing = regexp.MustCompile(`\b(no longer|has left|have left|moved on|passed away|do not use|nicht mehr)\b|^ex (employee|member|staff|mitarbeiter)|` +
		`^left (the|us|in|on|at|for|to|last|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|` +
		`\b(left|retired|quit|fired|dismissed|laid off)\b.*\b(last (year|month|week)|ago|yesterday|(in|on|since) (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))`)
	leftInANote = regexp.MustCompile(`\b(left|retired|quit|fired|dismissed|laid off|let go)\b`)
	leftWord    = regexp.MustCompile(`\bleft (an? )?(message|voicemail|vm|note)`)
)

// suggestsLeaving reports whether free text, such as a note, a title or the path of an OU, may say that someone has left.
func suggestsLeaving(text string) bool {
	for _, clause := range clauseBreak.Split(query.AddressInText.ReplaceAllString(text, ""), -1) {
		words := wordsOf(clause)
		if goneWords[gist(words, fillers, dateFillers)] || certainWords.hasAny(words) || leftInPassing.MatchString(prose(words)) {
			return true
		}
		for i := 1; i < len(words); i++ {
			if peopleWords[words[i]] && (goneWords[words[i-1]] || pastWords[words[i-1]]) {
				return true
			}
		}
	}
	return false
}

// prose joins words, without those that tell of leaving a message.
func prose(words []string) string { return leftWord.ReplaceAllString(strings.Join(words, " "), "") }

// noteSuggestsLeaving is suggestsLeaving for a remark about a person, in which a verb is theirs.
func noteSuggestsLeaving(note string) bool {
	return suggestsLeaving(note) || leftInANote.MatchString(prose(wordsOf(query.AddressInText.ReplaceAllString(note, ""))))
}

// titleSuggestsLeaving is suggestsLeaving for a title, in which an adjective is about the people below it.
func titleSuggestsLeaving(title string) bool {
	words := wordsOf(title)
	return suggestsLeaving(title) || peopleWords.hasAny(words) && (goneWords.hasAny(words) || pastWords.hasAny(words))
}

// nameSuggestsLeaving is suggestsLeaving for what was added to a name, as in "Ana Ruiz (left)". Any word can be a name itself.
func nameSuggestsLeaving(name string) bool {
	added := inBrackets.FindAllString(name, -1)
	capitals := inCapitals.FindAllString(name, -1)
	if isSurname := len(capitals) == 1 && alsoSurnames.hasAny(wordsOf(capitals[0])); !isSurname && strings.ToUpper(name) != name {
		added = append(added, capitals...)
	}
	return slices.ContainsFunc(added, suggestsLeaving) || certainWords.hasAny(wordsOf(name))
}

var (
	dateLike = regexp.MustCompile(`[0-9]{4}|[0-9]+[./-][0-9A-Za-z]+[./-][0-9]+`)
	zeroDate = regexp.MustCompile(`^(?i:never|0000-00-00|00[./]00[./]0000|1900-01-00|0?[01][./]0?[01][./]1900)\b`)
	// Systems write the start of their calendar for never. The latest is that of Unix, in any time zone.
	firstRealDate = time.Date(1970, time.January, 2, 0, 0, 0, 0, time.UTC)
)

func looksLikeDate(cell string) bool { return dateLike.MatchString(cell) }

// isNoDate reports whether a cell has what systems write for a date that isn't set.
func isNoDate(cell string) bool {
	return zeroDate.MatchString(cell) || slices.ContainsFunc(query.DaysIn(cell), firstRealDate.After)
}

// presenceOfDate reads the day on which someone leaves. It is unsaid for anything
// else, and for a date that is past or still to come depending on where its month stands.
func presenceOfDate(cell string, now time.Time) (p presence) {
	if isNoDate(cell) {
		return here
	}
	for _, date := range query.DaysIn(cell) {
		reading := gone
		if date.After(now) {
			reading = here
		}
		if p != unsaid && p != reading {
			return unsaid
		}
		p = reading
	}
	return p
}
