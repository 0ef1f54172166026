// The questions of web analytics, on the page views.
import { longId, START, VIEWS } from './page-views.mjs';

const dayOf = (day) => new Date((START + day * 86_400) * 1000);
const days = (from, to) => ({ gte: dayOf(from), lt: dayOf(to) });
const sqlTime = (day) => `timestamp '${dayOf(day).toISOString().slice(0, 10)}'`;
const sqlDays = (from, to) => `viewedAt >= ${sqlTime(from)} and viewedAt < ${sqlTime(to)}`;
const topTen = (path = 'count') => ({ orderBy: { [path]: 'desc' }, limit: 10 });

const ONE_USER = longId(100);
const BUSY_SITE = VIEWS / 2000;
const searched = { searchPhrase: { not: '' } };

export const FILTERS = {
  fromCampaigns: {
    label: 'Count the views from campaigns',
    query: { where: { campaignId: { not: 0 } } },
    sql: 'select count(*) from views where campaignId <> 0',
    repeats: 10,
  },
  totals: {
    label: 'Sums and means of integers and doubles',
    query: { sum: ['bytesSent', 'revenue'], avg: ['screenWidth', 'latitude'] },
    sql: 'select count(*), sum(bytesSent), sum(revenue), avg(screenWidth), avg(latitude) from views',
  },
  extremes: {
    label: 'Least and most load time on phones',
    query: { where: { isMobile: true }, min: ['loadMs'], max: ['loadMs'] },
    sql: 'select count(*), min(loadMs), max(loadMs) from views where isMobile',
  },
  oneUser: {
    label: 'The views of one 64-bit user id',
    query: { where: { userId: ONE_USER }, select: ['siteId'] },
    sql: `select id, siteId from views where userId = ${ONE_USER}::ubigint order by id`,
    readsRecords: true,
    repeats: 10,
  },
  byCampaign: {
    label: 'Revenue by campaign',
    query: { where: { campaignId: { not: 0 } }, groupBy: ['campaignId'], sum: ['revenue'] },
    sql: `select campaignId, count(*), sum(revenue) from views where campaignId <> 0
      group by 1 order by 1`,
  },
  topRegions: {
    label: 'The top 10 of 2,000 regions, with a sum and a mean',
    query: { groupBy: ['regionId'], sum: ['bytesSent'], avg: ['loadMs'], groups: topTen() },
    sql: `select regionId, count(*), sum(bytesSent), avg(loadMs) from views
      group by 1 order by 2 desc, 1 limit 10`,
  },
  topPhones: {
    label: 'The top 10 of a mostly empty text',
    query: { where: { phoneModel: { not: '' } }, groupBy: ['phoneModel'], groups: topTen() },
    sql: `select phoneModel, count(*) from views where phoneModel <> ''
      group by 1 order by 2 desc, 1 limit 10`,
  },
  screensOfOneSite: {
    label: "One site's screen sizes in one week",
    query: {
      where: { siteId: 0, viewedAt: days(7, 14), isReload: false },
      groupBy: ['screenWidth', 'screenHeight'],
    },
    sql: `select screenWidth, screenHeight, count(*) from views
      where siteId = 0 and ${sqlDays(7, 14)} and not isReload group by 1, 2 order by 1, 2`,
    repeats: 10,
  },
  errorsByBrowser: {
    label: 'Errors by browser and language',
    query: { where: { status: { in: [404, 500, 503] } }, groupBy: ['browser', 'language'] },
    sql: `select browser, language, count(*) from views where status in (404, 500, 503)
      group by 1, 2 order by 1, 2`,
  },
  slowestSearches: {
    label: 'The 10 slowest views with a search phrase',
    query: {
      where: searched,
      orderBy: { loadMs: 'desc' },
      select: ['loadMs', 'searchPhrase'],
      limit: 10,
    },
    sql: `select id, loadMs, searchPhrase from views where searchPhrase <> ''
      order by loadMs desc, id limit 10`,
  },
  firstPhrases: {
    label: 'The first 10 search phrases in text order',
    query: {
      where: searched,
      orderBy: { searchPhrase: 'asc' },
      select: ['searchPhrase'],
      limit: 10,
    },
    sql: `select id, searchPhrase from views where searchPhrase <> ''
      order by searchPhrase, id limit 10`,
  },
};

export const COMPUTED = {
  users: {
    label: 'Distinct 64-bit user ids',
    query: { countDistinct: ['userId'] },
    sql: 'select count(*), count(distinct userId) from views',
  },
  phrases: {
    label: 'Distinct search phrases',
    query: { countDistinct: ['searchPhrase'] },
    sql: 'select count(*), count(distinct searchPhrase) from views',
  },
  usersByRegion: {
    label: 'The 10 regions with most distinct users',
    query: {
      groupBy: ['regionId'],
      countDistinct: ['userId'],
      groups: topTen('countDistinct.userId'),
    },
    sql: `select regionId, count(*), count(distinct userId) from views
      group by 1 order by 3 desc, 1 limit 10`,
  },
  topUsers: {
    label: 'The 10 users with most views',
    query: { groupBy: ['userId'], groups: topTen() },
    sql: 'select userId, count(*) from views group by 1 order by 2 desc, 1 limit 10',
  },
  topUrls: {
    label: 'The top 10 URLs',
    query: { groupBy: ['url'], groups: topTen() },
    sql: 'select url, count(*) from views group by 1 order by 2 desc, 1 limit 10',
  },
  topSearches: {
    label: 'The top 10 pairs of user and search phrase',
    query: { groupBy: ['userId', 'searchPhrase'], groups: topTen() },
    sql: `select userId, searchPhrase, count(*) from views
      group by 1, 2 order by 3 desc, 1, 2 limit 10`,
  },
  groupPerRow: {
    label: 'The top 10 of as many groups as rows',
    query: {
      groupBy: ['viewId', 'address'],
      sum: ['bytesSent'],
      groups: topTen('sum.bytesSent'),
    },
    sql: `select viewId, address, count(*), sum(bytesSent) from views
      group by 1, 2 order by 4 desc, 1, 2 limit 10`,
  },
  urlsWithWord: {
    label: 'Count the URLs that contain a word',
    query: { where: { url: { contains: 'garden' } } },
    sql: "select count(*) from views where contains(url, 'garden')",
  },
  searchesForTitles: {
    label: 'Top phrases under two substring conditions',
    query: {
      where: { ...searched, title: { contains: 'recipe' }, NOT: { url: { contains: '.shop.' } } },
      groupBy: ['searchPhrase'],
      min: ['url'],
      groups: topTen(),
    },
    sql: `select searchPhrase, count(*), min(url) from views
      where searchPhrase <> '' and contains(title, 'recipe') and not contains(url, '.shop.')
      group by 1 order by 2 desc, 1 limit 10`,
  },
  longestReferrers: {
    label: 'The 10 busy sites with the longest referrers',
    query: {
      where: { referrer: { not: '' } },
      compute: { bytes: { byteLength: 'referrer' } },
      groupBy: ['siteId'],
      avg: ['bytes'],
      groups: { where: { count: { gte: BUSY_SITE } }, ...topTen('avg.bytes') },
    },
    sql: `select siteId, count(*), avg(strlen(referrer)) from views where referrer <> ''
      group by 1 having count(*) >= ${BUSY_SITE} order by 3 desc, 1 limit 10`,
  },
  pixelsByHour: {
    label: 'A sum of products by hour, over two weeks',
    query: {
      where: { viewedAt: days(7, 21) },
      compute: {
        hour: { truncate: 'viewedAt', to: 'hour' },
        pixels: { multiply: ['screenWidth', 'screenHeight'] },
      },
      groupBy: ['hour'],
      sum: ['pixels'],
    },
    sql: `select epoch_ms(date_trunc('hour', viewedAt)), count(*), sum(screenWidth * screenHeight)
      from views where ${sqlDays(7, 21)} group by 1 order by 1`,
  },
  loadPercentiles: {
    label: 'Median and p95 load time by browser',
    query: { groupBy: ['browser'], percentile: { loadMs: [50, 95] } },
    sql: `select browser, count(*), quantile_cont(loadMs, [0.5, 0.95]) from views
      group by 1 order by 1`,
  },
};
