// What a path's segment is, as far as its spelling tells.

const words = (list: string): Set<string> => new Set(list.trim().split(/\s+/));

/** What follows one of these names a person, an organisation or a secret. */
const BEFORE_A_NAME = words(`
  u user users account accounts profile profiles member members people person customer customers author authors
  employee employees patient patients student students contact contacts tenant tenants org orgs organization
  organizations organisation organisations team teams workspace workspaces company companies
  invite invites invitation invitations token tokens session sessions key keys reset verify confirm unsubscribe share
`);

/** Words of routes that are no one's name. They need not be learnt. */
const COMMON = words(`
  about admin analytics api app article articles assets auth basket billing blog browse buy callback cart catalog
  categories category chat checkout comments config create dashboard delete docs download edit events export favorites
  feed files graphql health healthz help home images import inbox inventory invoices item items jobs list login logout
  me messages metrics new notifications order orders page pages pay payment payments ping poll post posts pricing
  product products purchase query recommendations register report reports reviews rpc search settings shipping shop
  signin signup static stats status store subscriptions sync tasks trpc update upload v1 v2 v3 webhook webhooks
`);

/** What follows one of these is mostly an endpoint, of which there may be many. */
const BEFORE_ENDPOINTS = /^(api|rest|rpc|trpc|admin|internal|v\d{1,2})$/i;

/** Letters, with at most two digits at the end. An id, an address or most tokens are not. */
const WORD = /^[a-z][a-zA-Z._-]{0,31}\d{0,2}$/;
/** As `Daily` and `SalesByRegion` are. */
const CAPITALISED_WORD = /^(?=.{2,32}$)[A-Z][a-z]+([_-]?[A-Z][a-z]+|[_-][a-z]+)*\d{0,2}$/;
/** As random letters are: capitals close together, or a run of consonants. */
const UNSPEAKABLE = [/[A-Z].?[A-Z][^A-Z]*[A-Z]|[A-Z][^A-Z]*[A-Z].?[A-Z]/, /[b-df-hj-np-tv-xz]{6}/];
const IDENTITY_FIELD = /targetingKey|name|mail|user|login|handle|slug|token|tenant|org|account|id$/i;

export const isBeforeAName = (word: string): boolean => BEFORE_A_NAME.has(word);
export const isCommonWord = (word: string): boolean => COMMON.has(word) || BEFORE_A_NAME.has(word);
export const isBeforeEndpoints = (word = ''): boolean => BEFORE_ENDPOINTS.test(word);
export const isCapitalised = (word = ''): boolean => /^[A-Z]/.test(word);
export const isWord = (segment: string): boolean =>
  isCommonWord(segment.toLowerCase()) ||
  ((WORD.test(segment) || CAPITALISED_WORD.test(segment)) &&
    !UNSPEAKABLE.some((pattern) => pattern.test(segment[0]!.toLowerCase() + segment.slice(1))));

/** Whether a segment, in lower case, is a name or id in the evaluation context. */
export function isIdentityIn(context: object, segment: string, depth = 2): boolean {
  return Object.entries(context).some(([field, value]: [string, unknown]) =>
    typeof value === 'string'
      ? IDENTITY_FIELD.test(field) && value.toLowerCase().split('@')[0] === segment
      : depth > 1 && typeof value === 'object' && !!value && isIdentityIn(value, segment, depth - 1),
  );
}
